"""Flags and connections that the commands for a cluster share."""

import argparse
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.cli.options import add_declared, flags_given
from ionowatch.config import store_access
from ionowatch.config.cluster import ClusterSettings
from ionowatch.errors import InputError

if TYPE_CHECKING:
    from ionowatch.pipeline.store import StoreAccess
    from ionowatch.run.cluster.brokers.kafka import KafkaBroker
    from ionowatch.run.cluster.topics import Topics


def add_cluster(parser: argparse.ArgumentParser, with_store: bool = False) -> None:
    config = "the settings file, in TOML (or IONOWATCH_CONFIG)"
    parser.add_argument(
        "--config", type=Path, default=os.getenv("IONOWATCH_CONFIG") or None, metavar="FILE", help=config
    )
    if with_store:
        parser.add_argument("--store", metavar="DSN", help="the URL of ClickHouse (or IONOWATCH_STORE)")
    where = "Each can stand under [cluster] in the file too, or in a variable like IONOWATCH_KAFKA."
    add_declared(parser, ClusterSettings, "cluster", where)


def read_cluster(args: argparse.Namespace) -> tuple[ClusterSettings, str]:
    """Read the cluster's settings and the store's DSN, which is empty if nothing gives one."""
    from ionowatch.config import load_cluster

    settings, dsn = load_cluster(args.config, flags_given(args, ClusterSettings))
    return settings, getattr(args, "store", None) or dsn


def server_access(settings: ClusterSettings, dsn: str) -> "StoreAccess":
    """Return the store's password and TLS files, or raise InputError unless the DSN names a server."""
    from ionowatch.pipeline.store.address import ServerAddress, parse_dsn

    access = store_access(settings)
    if not dsn or not isinstance(parse_dsn(dsn, access), ServerAddress):
        raise InputError(
            "a cluster needs a ClickHouse server. Set store to its URL, like http://HOST:8123/ionowatch."
        )
    return access


def add_timeout(parser: argparse.ArgumentParser, default_s: float, meaning: str) -> None:
    def seconds(given: str) -> float:
        if not 0 < float(given) < 1e9:
            raise ValueError
        return float(given)

    parser.add_argument(
        "--wait", type=seconds, default=default_s, metavar="S", help=f"{meaning} (default {default_s})"
    )


@asynccontextmanager
async def kafka_at(
    settings: ClusterSettings, wait_s: float, is_set_up: bool = True
) -> "AsyncIterator[tuple[KafkaBroker, Topics]]":
    """Connect a command to Kafka. It gives up after `wait_s`, where a service would go on waiting."""
    import asyncio

    from ionowatch.run.cluster.brokers.kafka import KafkaBroker
    from ionowatch.run.cluster.topics import Topics, explain_missing

    broker, topics = KafkaBroker(settings), Topics(settings)
    try:
        asking = asyncio.create_task(broker.topics())
        if not (await asyncio.wait([asking], timeout=wait_s))[0]:
            reason = (
                broker.not_ready_reason or f"Kafka at {settings.kafka}: it gave no answer in {wait_s:g} s."
            )
            asking.cancel()
            raise InputError(reason)
        if (missing := topics.missing(asking.result())) and is_set_up:
            if missing[0] in asking.result():
                raise InputError(explain_missing(missing[0], asking.result()))
            raise InputError(f"there is no topic {missing[0]}. Check the prefix, or run `ionowatch setup`.")
        yield broker, topics
    finally:
        await broker.close()


@asynccontextmanager
async def giving_up(broker: "KafkaBroker", wait_s: float) -> AsyncIterator[None]:
    """End the block with an InputError once Kafka has been unusable for `wait_s`."""
    import asyncio

    reason = ""

    async def reschedule(timeout: asyncio.Timeout) -> None:
        nonlocal reason
        while not timeout.expired():
            if bool(reason := broker.not_ready_reason) != (timeout.when() is not None):
                timeout.reschedule(asyncio.get_running_loop().time() + wait_s if reason else None)
            await asyncio.sleep(0.1)

    try:
        async with asyncio.timeout(None) as timeout:
            watching = asyncio.create_task(reschedule(timeout))
            yield
    except TimeoutError:
        raise InputError(reason) from None
    finally:
        watching.cancel()
