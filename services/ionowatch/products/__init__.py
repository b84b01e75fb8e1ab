"""The products of a run: CSV files, charts, maps and comparisons."""
