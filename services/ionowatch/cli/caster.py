"""Serve simulated stations, or replay RTCM captures, as an Ntrip caster on this computer."""

import argparse
import os
import re
import signal
import threading
import time
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from ionowatch.cli.limits import allow_many_files
from ionowatch.errors import InputError

if TYPE_CHECKING:
    from ionowatch.simulate.caster import Account, Feed

PASSWORD_VARIABLE = "IONOWATCH_CASTER_PASSWORD"

_SIMULATION_FLAGS = (
    "stations",
    "distinct",
    "systems",
    "messages",
    "start",
    "hours",
    "backlog",
    "history",
    "realistic",
    "storm",
)
_MAX_BACKLOG_S, _MAX_HOURS = 86_400, 696
_RETRY_S = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, default=2101, metavar="N", help="port on 127.0.0.1, or 0 for any (default 2101)")
    add("--stations", type=int, metavar="N", help="how many stations, up to 5000 (default 8)")
    add("--distinct", type=int, metavar="K", help="simulate only K stations, and serve them under all names")
    add("--systems", metavar="GRECJ", help="satellite systems (default all five)")
    add("--messages", choices=("msm7", "msm4", "legacy"), help="format of the observations (default msm7)")
    add("--start", metavar="TIME", help="GPS time to start at, like 2024-03-16T23:50 (default the present)")
    add("--hours", type=float, metavar="H", help=f"simulated hours, up to {_MAX_HOURS} (default 240)")
    add("--speed", type=float, default=1.0, metavar="X", help="times real time; a replay also takes inf")
    add("--backlog", type=float, metavar="S", help="seconds of past data for a mountpoint's first client")
    add("--history", type=float, metavar="S", help="seconds of data before the backlog, an epoch every 30 s")
    add("--realistic", action="store_true", default=None, help="uneven bubbles, a changing drift, and waves")
    add("--storm", action="store_true", default=None, help="as --realistic, with a westward drift")
    add("--replay", action="append", type=Path, metavar="FILE", help="serve this capture instead; repeatable")
    add("--seed", type=int, metavar="N", help="chooses the bubbles, or cuts a replay into random pieces")
    add("--user", metavar="NAME", help=f"ask for this account, whose password is in {PASSWORD_VARIABLE}")
    add("--streams", type=int, metavar="N", help="how many streams the account may have open at once")
    add("--until-eof", action="store_true", help="also stop when the standard input closes")


def run(args: argparse.Namespace) -> int:
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            if args.until_eof:
                threading.Thread(target=_stop_at_eof, daemon=True).start()
            import asyncio

            account = _account(args)
            feeds, notice = _replays(args) if args.replay else _simulated(args)
            allow_many_files()
            asyncio.run(_serve(feeds, args.port, account, notice))
    finally:
        signal.signal(signal.SIGTERM, before)
    return 0


async def _serve(feeds: "list[Feed]", port: int, account: "Account | None", notice: str) -> None:
    import asyncio

    from ionowatch.simulate.caster import Caster

    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    signal.signal(signal.SIGTERM, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(stop.set))
    async with Caster(feeds, port, account) as caster:
        # One write, since a parent may close the pipe as soon as it has the first line.
        print(f"Listening on http://{caster.host}:{caster.port}\n{notice}\n", end="", flush=True)
        await stop.wait()


def _simulated(args: argparse.Namespace) -> "tuple[list[Feed], str]":
    from ionowatch.gnss.time import format_time
    from ionowatch.simulate import demo_scenario, present_gps_ms
    from ionowatch.simulate.caster import RELAY, simulated_feeds

    backlog_s, history_s = args.backlog or 0.0, args.history or 0.0
    for flag, past_s in (("backlog", backlog_s), ("history", history_s)):
        if not 0 <= past_s <= _MAX_BACKLOG_S:
            raise InputError(f"--{flag} can't be {past_s:g}: give 0 to {_MAX_BACKLOG_S} seconds.")
    if args.hours is not None and not 0 < args.hours <= _MAX_HOURS:
        raise InputError(f"--hours can't be {args.hours:g}: give more than 0, up to {_MAX_HOURS}.")
    start_ms = None if args.start is None else _gps_ms(args.start)
    now_ms = present_gps_ms() if start_ms is None else start_ms
    chosen = {"stations": args.stations, "systems": args.systems, "seed": args.seed, "ahead_h": args.hours}
    chosen |= {"realistic": args.realistic or args.storm, "storm": args.storm}
    if backlog_s + history_s > 3 * 3600:
        chosen["past_h"] = (backlog_s + history_s) / 3600
    scenario = demo_scenario(now_ms, **{name: value for name, value in chosen.items() if value is not None})
    messages = args.messages or "msm7"
    feeds = simulated_feeds(scenario, start_ms, args.speed, backlog_s, messages, args.distinct, history_s)
    names = "SIM1" if scenario.stations == 1 else f"SIM1 to {feeds[-2].listing.name}"
    first, last = (format_time(gps_ms)[:19] for gps_ms in (now_ms, scenario.stop_ms))
    return feeds, (
        f"SIMULATED data, not measurements: {names} as {messages}, and {RELAY},"
        f" from {first} to {last} GPS time, at speed {args.speed:g}."
    )


def _replays(args: argparse.Namespace) -> "tuple[list[Feed], str]":
    from ionowatch.simulate.caster import replay_feed

    for flag in _SIMULATION_FLAGS:
        if getattr(args, flag) is not None:
            raise InputError(f"--{flag} is for simulated stations. Leave out either it or --replay.")
    feeds = []
    for path in args.replay:
        try:
            data = path.read_bytes()
        except OSError as fault:
            raise InputError(f"{path}: can't be read: {fault.strerror}. Give an RTCM 3 capture.") from None
        name = re.sub(r"[^\w.-]", "_", path.stem, flags=re.ASCII)[:100]
        feeds.append(replay_feed(name, data, args.speed, args.seed))
    names = ", ".join(feed.listing.name for feed in feeds)
    return feeds, f"REPLAY of recorded data, not live: {names}, at speed {args.speed:g}."


def _account(args: argparse.Namespace) -> "Account | None":
    from ionowatch.simulate.caster import Account

    if args.user is None:
        if args.streams is not None:
            raise InputError("--streams limits an account. Name one with --user.")
        return None
    if not (password := os.environ.get(PASSWORD_VARIABLE)):
        raise InputError(f"--user needs a password. Put it in the environment as {PASSWORD_VARIABLE}.")
    return Account(args.user, password, args.streams)


def _gps_ms(text: str) -> int:
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        if not moment.tzinfo and 2007 <= moment.year <= 2098:
            return (moment - datetime(1980, 1, 6)) // timedelta(milliseconds=1)
    remedy = "give a GPS time from 2007 to 2098 with no zone, like 2024-03-16T23:50"
    raise InputError(f"--start can't be {text!r}: {remedy}.")


def _stop_at_eof() -> None:
    with suppress(OSError):
        while os.read(0, 4096):
            pass
    while True:  # an interrupt can be lost while a kernel is being compiled
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_RETRY_S)
