"""One row per death, counted into an ordinary sheet."""
