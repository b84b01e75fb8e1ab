"""Text tables and charts of one station's results, fit for a journal."""
