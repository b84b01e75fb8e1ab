"""List what a cluster's services have set aside, and why."""

import argparse
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from ionowatch.cli.servers import add_cluster, add_timeout, giving_up, kafka_at, read_cluster
from ionowatch.errors import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--save", type=Path, metavar="DIR", help="also write each one's bytes to a file there"
    )
    add_timeout(parser, 15, "how long to wait for Kafka to answer")
    add_cluster(parser)


def run(args: argparse.Namespace) -> int:
    import asyncio

    count = asyncio.run(_list(args))
    print(f"{count} dead letter{'s' * (count != 1)}.")
    return 0


async def _list(args: argparse.Namespace) -> int:
    import zlib

    from google.protobuf.message import DecodeError

    from ionowatch.v1.bus_pb2 import DeadLetter

    seen = set()  # a replay sets the same message aside again
    async with kafka_at(read_cluster(args)[0], args.wait) as (broker, topics), giving_up(broker, args.wait):
        place = topics.place("dead-letters")
        async for messages in broker.read({place: 0}, (await broker.end_offsets([place]))[place]):
            for message in messages:
                with suppress(DecodeError, ValueError, OverflowError):
                    letter = DeadLetter.FromString(message.value)
                    where = f"{letter.topic}/{letter.partition}/{letter.offset}"
                    if (where, zlib.crc32(letter.content)) in seen:
                        continue
                    seen.add((where, zlib.crc32(letter.content)))
                    when = f"{datetime.fromtimestamp(letter.unix_ms / 1000, UTC):%Y-%m-%dT%H:%M:%SZ}"
                    cells = message.offset, when, letter.role, where, letter.station or "-", letter.reason
                    print(printable("  ".join(map(str, cells))))
                    if args.save:
                        args.save.mkdir(parents=True, exist_ok=True)
                        (args.save / f"{message.offset}.binpb").write_bytes(letter.content)
    return len(seen)
