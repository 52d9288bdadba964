"""Logins for BI tools."""

from lifedb.api.base import Connected


class Access(Connected):
    pass
