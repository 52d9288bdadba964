"""The only code that speaks SQL.

The modules here write and read the private schema. `views/` reads the public one, and `server/` operates the server.
"""
