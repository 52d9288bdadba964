"""Reading the public views, with no more rights than a reader has."""
