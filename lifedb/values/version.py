"""The version of lifedb, which is stored with every load and run."""

VERSION = "0.1.0"
