"""What scientists take away: CSV files, charts, maps and comparisons."""
