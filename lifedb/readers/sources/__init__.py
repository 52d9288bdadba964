"""Readers of coded formats, a module per publisher."""
