"""From bytes to a `Sheet` of cells, with a module for each family of file formats."""
