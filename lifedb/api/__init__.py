"""The parts of `lifedb.Database`, by subject. Each imports its work only when called, to keep start-up short."""
