"""Comparing periods."""

from lifedb.api.base import Connected


class Comparing(Connected):
    pass
