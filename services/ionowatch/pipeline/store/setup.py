"""Prepares a store once, with an account that may change it, for services whose accounts may not."""

from contextlib import closing

from ionowatch.errors import InputError
from ionowatch.pipeline.store.address import URL_ONLY, FolderAddress, StoreAccess, parse_dsn
from ionowatch.pipeline.store.connection import connect, explaining_faults
from ionowatch.pipeline.store.replication import check_cluster
from ionowatch.pipeline.store.retention import check_days, retain
from ionowatch.pipeline.store.schema import migrate


def set_up_store(
    dsn: str, access: StoreAccess = URL_ONLY, cluster: str = "", keep_days: int = 0, rot_keep_days: int = 0
) -> list[str]:
    """Make the database, migrate it and set its retention. Returns lines that say what was done or found.

    0 days means for ever. A store that is already as asked is only read.
    """
    days = {"keep_days": keep_days, "rot_keep_days": rot_keep_days}
    check_days(days)
    address = parse_dsn(dsn, access)
    if cluster and isinstance(address, FolderAddress):
        raise InputError(
            f"{address}: a store in a folder can't be replicated on the cluster {cluster!r}. "
            "Give the URL of a server, or leave store_cluster empty."
        )
    with closing(connect(address)) as client, explaining_faults(address):
        if cluster:
            check_cluster(client, address, cluster)
        return migrate(client, address, cluster) + retain(client, address.database, cluster, days)
