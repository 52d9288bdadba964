"""The nouns that every other layer shares. Nothing here reads, writes or prints."""
