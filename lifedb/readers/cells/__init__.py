"""From bytes to a `Sheet` of cells, with a module for each family of file formats.

Text passes through `encoding`, `text_rows` and `delimited`; `large_files` reads the bulk of it with Arrow.
Formats that hold named, typed columns, such as Parquet, share `typed_columns`.
"""
