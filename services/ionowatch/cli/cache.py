"""Show what the cache of downloads holds, and prune it."""

import argparse
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING

from ionowatch.cli.downloads import add_cache, add_config, read_cache
from ionowatch.errors import InputError, printable

if TYPE_CHECKING:
    from ionowatch.sources.archives.cache import CachedFile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--prune", action="store_true", help="delete the files longest unused, until it is within its limit")
    add("--unused-days", metavar="N", help="with --prune: also delete all that have not been used for N days")
    add_cache(parser)
    add_config(parser)


def run(args: argparse.Namespace) -> int:
    from ionowatch.sources.archives.cache import cached_files, limit_of, prune, tidy
    from ionowatch.sources.archives.layouts import Layouts
    from ionowatch.support.sizes import format_size

    days = args.unused_days
    if days is not None and not (args.prune and days.isdecimal() and len(days) < 7):
        raise InputError("--unused-days takes a whole number, and goes with --prune.")
    cache, given_bytes = read_cache(args, Layouts(args.config))
    files = list(cached_files(cache))
    limit_bytes = limit_of(cache, given_bytes, _size(files))
    if args.prune:
        gone, files = prune(
            cache, limit_bytes, -math.inf if days is None else time.time() - 86_400 * int(days)
        )
        tidy(cache)
        print(f"Deleted {len(gone):,} file{'s' * (len(gone) != 1)}, of {format_size(_size(gone))}.")
        if _size(files) > limit_bytes:
            print("A run that is still going may need the rest.")
    by_archive = defaultdict(list)
    for file in files:
        by_archive["/".join(file.path.relative_to(cache).parts[1:3])].append(file)
    for name, own in sorted(by_archive.items()):
        used = " to ".join(dict.fromkeys(str(date.fromtimestamp(end(own).used_s)) for end in (min, max)))
        print(f"{printable(name):28} {len(own):7,} files {format_size(_size(own)):>9}  used {used}")
    print(f"{cache} holds {format_size(_size(files))}, and its limit is {format_size(limit_bytes)}.")
    return 0


def _size(files: Sequence["CachedFile"]) -> int:
    return sum(file.size for file in files)
