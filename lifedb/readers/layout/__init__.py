"""From a sheet to records: one long table, with every label still as text.

1. `find_blocks` cuts the sheet into blocks, by way of `find_header`, `header_levels` and `side_by_side`.
2. `column_roles` says what each column is, by way of `sort_columns`, `column_meanings` and `titles`.
3. `unpivot` reads the cells, by way of `read_numbers` and `data_rows`, and gives `Records`.

Each step takes from a layout what it states (`stated`), and guesses the rest. `leftovers` and `title_checks` warn
of the numbers and dates that went unused.
"""
