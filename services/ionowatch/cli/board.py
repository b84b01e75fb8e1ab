"""The display of `up`: a table that is redrawn on a terminal, and plain lines in a log."""

import asyncio
import logging
import shutil
import sys
from collections import Counter, deque
from contextlib import suppress
from itertools import count
from typing import NoReturn

from ionowatch.errors import printable
from ionowatch.model.indices import INDEX_NUMBERS, INDICES
from ionowatch.run.standalone.monitor import SHOWN, Monitor, Status

_LOG_EVERY_S = 60
_FIRST_LOGS_S = (10, 30)
_MESSAGES_SHOWN = 5
_HOME, _CLEAR_LINE, _CLEAR_BELOW = "\x1b[H", "\x1b[K", "\x1b[J"


class Board(logging.Handler):
    """A log handler that also shows the table of streams."""

    def __init__(self) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
        self._messages: deque[str] = deque(maxlen=_MESSAGES_SHOWN)
        self._drawing, self._addresses = False, list[str]()

    def announce(self, *addresses: str) -> None:
        """Print the server's addresses. On a terminal they stay above the table."""
        self._addresses += addresses
        print(*addresses, sep="\n", flush=True)

    def emit(self, record: logging.LogRecord) -> None:
        lines = list(map(printable, self.format(record).split("\n")))
        if record.levelno > logging.INFO:
            self._messages.append(lines[0])
        if not (self._drawing and sys.stderr.isatty()):
            with suppress(OSError):  # the terminal may be gone
                print(*lines, sep="\n", file=sys.stderr, flush=True)

    async def show(self, monitor: Monitor) -> NoReturn:
        self._drawing = sys.stdout.isatty()
        try:
            for second in count():
                if self._drawing:
                    await _write(self._screen(monitor))
                elif second in _FIRST_LOGS_S or (second and second % _LOG_EVERY_S == 0):
                    statuses = monitor.statuses()
                    await _write("\n".join([_headline(monitor, statuses), *table(statuses), ""]))
                await asyncio.sleep(1)
        finally:
            self._drawing = False
        raise AssertionError("the count never ends")

    def _screen(self, monitor: Monitor) -> str:
        width, height = shutil.get_terminal_size()
        statuses, room = monitor.statuses(), max(height - len(self._messages) - len(self._addresses) - 5, 1)
        headline = _headline(monitor, statuses)
        if more := max(len(statuses) - room, 0):
            statuses.sort(key=lambda s: (s.state == "live", -s.worst.get("roti", (0, ""))[0]))
            del statuses[room:]
        footer = f"and {more} calmer streams, which status.json lists" if more else ""
        lines = [*self._addresses, headline, *table(statuses), footer, *self._messages]
        return _HOME + "".join(f"{line[: width - 1]}{_CLEAR_LINE}\n" for line in lines) + _CLEAR_BELOW


async def _write(text: str) -> None:
    """Print from a thread, so that a paused or slow terminal holds up neither the streams nor the API."""
    await asyncio.to_thread(print, text, end="", flush=True)


def table(statuses: list[Status]) -> list[str]:
    """Format the streams as aligned lines. An index of satellites shows the worst one's value."""
    symbols = [INDICES[INDEX_NUMBERS[name]].symbol for name in SHOWN]
    rows = [["station", "state", "GPS time", "sats", *symbols, "bad", ""]]
    for status in statuses:
        worst = [_format_value(*status.worst[name]) if name in status.worst else "" for name in SHOWN]
        sky = [(status.last_gps or "")[11:19], str(status.satellites or "")]
        bad = status.bad_crc + status.malformed_messages
        rows.append([status.station, status.state, *sky, *worst, str(bad or ""), printable(status.detail)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _format_value(value: float, level: str) -> str:
    return f"{value:.0f} {level}" if value >= 100 else f"{value:.3g} {level}"


def _headline(monitor: Monitor, statuses: list[Status]) -> str:
    states = ", ".join(
        f"{number} {state}" for state, number in Counter(s.state for s in statuses).most_common()
    )
    writer, simulated = monitor.writer, any(status.simulated for status in statuses)
    unstored = f", {writer.waiting_rows:,} waiting, {writer.dropped_rows:,} dropped" * bool(writer.fault)
    rows = f"{writer.stored_rows:,} rows stored{unstored}"
    return f"{'SIMULATED data. ' * simulated}{states or 'no streams yet'}; {rows}"
