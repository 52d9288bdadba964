"""From files to schedules, with no database.

    archives -> cells/ -> layout/ -> rows/ -> Schedules
    bytes       Sheet     Records    checked and summed

`files` and `frames` are the ways in, and `pipeline` runs the stages. `labels/` says what one cell means, and
`sources/` knows the habits of particular publishers. `tally/` turns death records into a sheet of counts.
`layout_file` parses the file of `--layout`, and `proposal/` writes one.
"""
