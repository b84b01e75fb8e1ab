"""Writes results as CSV files, and reads them back."""
