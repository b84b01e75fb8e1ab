"""Sets an index beside another instrument's time series."""
