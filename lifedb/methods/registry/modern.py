"""Registry entries of the modern methods."""

from lifedb.methods.spec import Method

METHODS: tuple[Method, ...] = ()
