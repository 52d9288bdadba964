"""From a `Sheet` to `Records`: find the blocks of data, give each column a role, and unpivot wide blocks."""
