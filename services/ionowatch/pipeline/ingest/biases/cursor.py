"""Strict reading of lines, for files that are used whole or not at all."""

import math
from dataclasses import dataclass

from ionowatch.errors import InputError, printable
from ionowatch.pipeline.ingest.lines import Lines

MAX_LINES = 2_000_000  # a day of global maps at 5 minutes has 250,000
_MAX_BIAS_NS = 10_000  # real ones stay under 300


@dataclass(frozen=True)
class Cursor:
    """Takes lines and numbers from a file, and names the line in each error."""

    lines: Lines

    @property
    def name(self) -> str:
        return printable(self.lines.source.names[0])

    def peek(self) -> str | None:
        """Return the next line, or None at the end. No-break spaces, as a web page gives them, are blanks."""
        line = self.lines.peek()
        return line and line.replace("\xa0", " ").rstrip()

    def take(self) -> str:
        """Return the next line that is not blank. The file must have one."""
        while (line := self.peek()) is not None:
            self.lines.take()
            if self.lines.number(self.lines.at) > MAX_LINES:
                raise InputError(f"{self.lines.source}: it has over {MAX_LINES:,} lines. Split it by day.")
            if line:
                return line
        raise self.fault("the file is cut short")

    def fault(self, cause: str, remedy: str = "Fetch the file again.") -> InputError:
        """Make the error for the line that was taken last."""
        lines = self.lines
        at = lines.number(lines.at - 1)
        if lines.peek() is None and (lines.damage or lines.unterminated):
            cause = lines.damage or "the file is cut short"
        return InputError(f"{lines.source}, line {at}: {cause}. {remedy}")

    def number(self, text: str) -> float:
        try:
            value = float(text.upper().replace("D", "E").replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.fault(f"{printable(text.strip()[:30])!r} stands where a number should")
        return value

    def bias_ns(self, text: str) -> float:
        if abs(ns := self.number(text)) > _MAX_BIAS_NS:
            raise self.fault(f"a bias can't be {ns:g} ns")
        return ns
