"""Steps and numerical tools that several families of methods share."""
