"""Laws, smoothing, ungrouping, model tables and forecasts."""
