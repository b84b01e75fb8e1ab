"""Create a cluster's Kafka topics and ClickHouse tables, or bring them up to date."""

import argparse

from ionowatch.cli.servers import add_cluster, add_timeout, giving_up, kafka_at, read_cluster, server_access
from ionowatch.config.cluster import ClusterSettings, check_prefix
from ionowatch.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    moving = "carry the stations' open windows over from these topics, to change the count of partitions"
    parser.add_argument("--from-prefix", type=check_prefix, metavar="NAME", help=moving)
    add_timeout(parser, 15, "how long to wait for each server to answer")
    add_cluster(parser, with_store=True)


def run(args: argparse.Namespace) -> int:
    import asyncio
    import time

    from ionowatch.pipeline.store import set_up_store

    settings, dsn = read_cluster(args)
    access = server_access(settings, dsn)
    asyncio.run(_set_up_kafka(settings, args))
    deadline_s = time.monotonic() + args.wait
    while True:
        try:
            done = set_up_store(
                dsn, access, settings.store_cluster, settings.keep_days, settings.rot_keep_days
            )
        except InputError as fault:
            if "doesn't answer" not in str(fault) or time.monotonic() > deadline_s:
                raise
            time.sleep(1)
        else:
            print(*(f"ClickHouse: {line}" for line in done), sep="\n")
            return 0


async def _set_up_kafka(settings: ClusterSettings, args: argparse.Namespace) -> None:
    import asyncio

    from ionowatch.run.cluster.moving import move_from

    async with (
        kafka_at(settings, args.wait, is_set_up=False) as (broker, topics),
        giving_up(broker, args.wait),
    ):
        while True:
            for line in await broker.ensure_topics(topics.all()):
                print(f"Kafka: {line}")
            # They take a moment to reach every broker, and a broker may have been quicker to make one.
            if not topics.missing(await broker.topics()):
                break
            await asyncio.sleep(0.5)
        print(f"Kafka: the topics {topics.name('*')} are ready, with {settings.partitions} partitions.")
        if args.from_prefix:
            copied = await move_from(args.from_prefix, broker, topics)
            print(f"Kafka: {copied:,} states and ephemerides were copied from {args.from_prefix}.*")
