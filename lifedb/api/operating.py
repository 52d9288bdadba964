"""Backups, and withdrawing what was loaded by mistake."""

from lifedb.api.base import Connected


class Operating(Connected):
    pass
