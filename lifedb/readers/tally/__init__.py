"""Files with one row per death, counted into an ordinary sheet before any layout is looked for.

    recognise  ->  fields, publishers  ->  raw_columns  ->  deaths, decode  ->  count
    is it one?     which column is what    the cells        a death's keys      the Sheet

Only the columns that are needed are read, a block at a time, and a cell is held as a code of a byte or two.
"""
