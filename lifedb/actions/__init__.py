"""The use cases. They join the readers, the methods, the store and the output, which do not know each other.

load/      files to stored schedules
compute/   stored schedules to stored life tables
show/      the views to rows, files and pictures
admin/     backups, upgrades, logins and removal
"""
