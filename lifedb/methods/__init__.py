"""The mathematics: batches of arrays in, life tables out. No database, no files, no printing.

Each family is a package, as in the manual, and lists its methods in its `__init__`. `registry` gathers them, `runner`
calls one and applies what all share, and `parts/` holds the steps that several families use.
"""
