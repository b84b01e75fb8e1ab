"""The roles edit, detrend and index: a stage for each stream, and its state in the broker."""
