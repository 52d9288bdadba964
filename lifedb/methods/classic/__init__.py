"""The methods of the five classic works."""
