"""Finds plasma bubbles at one station, their drift, and the lines of sight that forecasts need."""
