"""The mathematics: arrays in, life tables out. No database, no files, no printing."""
