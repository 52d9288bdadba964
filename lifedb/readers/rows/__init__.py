"""From `Records` to `Schedules`: filter the rows, parse their keys, check and sum them, and put them on grids."""
