"""Tables for populations that register only some of their deaths."""
