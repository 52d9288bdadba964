"""Registry entries of the classic methods."""

from lifedb.methods.spec import Method

METHODS: tuple[Method, ...] = ()
