"""lifedb against the pandas scripts that it replaces. Run `make bench`."""
