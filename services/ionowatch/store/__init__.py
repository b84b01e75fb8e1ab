"""Lands results in ClickHouse: the embedded engine on a folder, or a server."""

from ionowatch.store.days import Store, open_store

__all__ = ["Store", "open_store"]
