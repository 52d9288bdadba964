"""From the public views to rows, exports, pictures and reports. Nothing here writes to the database."""
