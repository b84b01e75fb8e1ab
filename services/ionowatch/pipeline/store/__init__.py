"""Lands results in ClickHouse: the embedded engine on a folder, or a server."""

from ionowatch.pipeline.store.address import StoreAccess
from ionowatch.pipeline.store.days import Store, open_existing, open_store
from ionowatch.pipeline.store.schema import set_up_store

__all__ = ["Store", "StoreAccess", "open_existing", "open_store", "set_up_store"]
