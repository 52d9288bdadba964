"""Exports, pictures and reports."""

from lifedb.api.base import Connected


class Publishing(Connected):
    pass
