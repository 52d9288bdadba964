"""Files to schedules. No database."""
