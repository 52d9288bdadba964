"""Tables for places with few deaths."""
