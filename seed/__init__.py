"""The papers' inputs and published constants. README.md gives each file's source."""
