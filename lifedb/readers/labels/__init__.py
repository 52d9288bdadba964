"""What one cell says: an age, a period, a sex, a place, a header or a number."""
