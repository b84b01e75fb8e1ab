"""Tables, charts and maps of results, fit for a journal."""
