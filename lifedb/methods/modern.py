"""A released import path. The methods now lie in packages by family."""

from lifedb.methods.former_paths import offer_former_paths

offer_former_paths(__name__)
