"""The use cases: thin modules that join readers, methods and the store."""
