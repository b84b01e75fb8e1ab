"""Reads an observation file in blocks. The kernels take the epochs, and this module all between them."""

import re
from collections.abc import Iterator

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.satellites import PER_SYSTEM
from ionowatch.gnss.time import to_gps_ms
from ionowatch.model.blocks import HALF_CYCLE, LOST_LOCK, OTHER_CODE
from ionowatch.pipeline.ingest.epochs import Numbered
from ionowatch.pipeline.ingest.lines import Lines
from ionowatch.pipeline.ingest.rinex.compact import CompactDecoder
from ionowatch.pipeline.ingest.rinex.header import COMPACT_VERSION, VERSION, Header, read_header, split_record
from ionowatch.pipeline.ingest.rinex.layout import (
    CODE,
    NEEDS_MORE,
    PHASE,
    SPARE_CODE,
    STRENGTH,
    Layout,
    RowBuffer,
)
from ionowatch.pipeline.ingest.rinex.plain import PlainDecoder
from ionowatch.support.arrays import Floats, Ints

_DATE = r"(?: [ \d]\d){4} [ \d]\d\.\d"
_EPOCH = re.compile(rf"> \d{{4}}{_DATE}|[ &][ \d]\d{_DATE}")
_EVENT = re.compile(r"(?:>[ \d.]{28}|[ &][ \d.]{25})  ([2-6])([ \d]{0,2}\d|\s*$)")
_SLIP_RECORDS = "6"
_LAYOUT_LABELS = ("# / TYPES OF OBSERV", "SYS / # / OBS TYPES", "SCALE FACTOR", "GLONASS SLOT / FRQ")

# Reading anything but epochs is slow, so there is an end to it.
_MAX_FAULTS = 1000
_MAX_OTHER_LINES = 300_000


class ObservationReader:
    """Gives the epochs that follow `header` as they stand in the file, with every system."""

    def __init__(self, lines: Lines, header: Header) -> None:
        if not any(header.types.values()):
            raise InputError(f"{lines.source}: the header lists no observation types. Fetch the file again.")
        self._lines, self._header = lines, header
        self._decoder: PlainDecoder | CompactDecoder | None = None
        self.faults, self._end_mended, self._other_lines = 0, False, 0
        self._is_first_block = True

    def __iter__(self) -> Iterator[Numbered]:
        lines = self._lines
        while True:
            self._mend_end()
            decoder = self._decoder = self._decoder or self._choose_decoder()
            rows = RowBuffer.of(decoder.layout, len(lines) - lines.at)
            stop, lines.at, fault, filled = decoder.read(lines, rows)
            if filled:
                yield self._block(decoder.layout, rows, filled)
            if stop == NEEDS_MORE and lines.more():
                continue
            decoder.forget()
            if stop == NEEDS_MORE:
                if lines.damage or any(lines[line].strip() for line in range(lines.at, len(lines))):
                    lines.warn_of_end("the file ends in the middle of an epoch")
                return
            before = lines.number(lines.at)
            if not self._pass_other_lines(lines.number(fault)):
                return
            self._other_lines += lines.number(lines.at) - before

    def _choose_decoder(self) -> PlainDecoder | CompactDecoder:
        """Make the decoder for the current header.

        Where a header counts other types than it lists, the reading that gets further is right.
        """
        header, lines = self._header, self._lines
        kind, version = (
            CompactDecoder if header.compact_version else PlainDecoder,
            min(int(header.version), 3),
        )
        layouts = [Layout.of(header)]
        if header.counts != {system: len(types) for system, types in header.types.items()}:
            layouts.append(Layout.of(header, counted=True))
            if len(lines) - lines.at < 1000:
                lines.more()
            trials = [
                kind(layout, version).read(lines, RowBuffer.of(layout, len(lines))) for layout in layouts
            ]
            listed, counted = ((filled, stop == NEEDS_MORE) for stop, _, _, filled in trials)
            return kind(layouts[counted > listed], version)
        return kind(layouts[0], version)

    def _block(self, layout: Layout, rows: RowBuffer, filled: int) -> Numbered:
        satellite, values = rows.satellite[:filled], rows.values[:, :filled]
        if self._is_first_block:
            _clear_opening_flags(
                rows.lock[: np.searchsorted(rows.line[:filled], rows.line[0], "right")], values[PHASE]
            )
            self._is_first_block = False
        code_m, lock = values[CODE], rows.lock[:filled]
        if self._header.version < 3:
            is_spare = np.isnan(code_m) & ~np.isnan(values[SPARE_CODE])
            code_m = np.where(is_spare, values[SPARE_CODE], code_m)
            lock[is_spare] |= OTHER_CODE
        return Numbered(
            gps_ms=to_gps_ms(rows.clock_ms[:filled], self._header.time_scale),
            satellite=satellite,
            channel=layout.channel.take(satellite),
            signal=layout.signal.take(satellite // PER_SYSTEM, 0),
            phase_cycles=values[PHASE],
            code_m=code_m,
            cn0_dbhz=values[STRENGTH],
            lock=lock,
            line=rows.line[:filled] + self._lines.number(0),
        )

    def _mend_end(self) -> None:
        lines = self._lines
        if self._end_mended or not lines.ended or lines.damage or lines.at >= len(lines):
            return
        self._end_mended = True
        if self._header.compact_version and lines.unterminated:
            # A number that is cut short looks like any other, so the last one can't be trusted.
            lines.replace_end(len(lines[len(lines) - 1].rpartition(" ")[2]) + 1, b"\n")
            lines.damage = "the last line has no end, so the file may be cut short"
        elif self._header.version < 3 and not self._header.compact_version:
            # Editors drop the blank lines at the end of the last record.
            lines.replace_end(0, b"\n" * ((max(map(len, self._header.types.values())) - 1) // 5))

    def _pass_other_lines(self, fault_line: int) -> bool:
        """Deal with events, headers and damage up to the next epoch. False if there is no going on."""
        lines, first, warned = self._lines, self._lines.number(self._lines.at), False
        while (line := lines.peek()) is not None:
            if self._other_lines + lines.number(lines.at) - first > _MAX_OTHER_LINES:
                if not warned:
                    lines.warn(first, "too many lines are not epochs. The rest is left out.")
                return False
            label, content = split_record(line)
            if label in (VERSION, COMPACT_VERSION):
                if not self._join_header():
                    return False
            elif label:
                self._apply(label, content)
                lines.at += 1
            elif event := _EVENT.match(line):
                self._pass_event(event[1], int(event[2].strip() or 0))
            elif lines.number(lines.at) > first and self._starts_epoch(line):
                return True
            else:
                if line.strip() and not warned and not self._is_escape(line):
                    if not self._report_damage(max(fault_line, lines.number(lines.at))):
                        return False
                    warned = True
                lines.at += 1
        return True

    def _starts_epoch(self, line: str) -> bool:
        return bool(_EPOCH.match(line)) and not (self._header.compact_version and line[0] == " ")

    def _is_escape(self, line: str) -> bool:
        return self._header.compact_version.startswith("3") and line.startswith("&")

    def _report_damage(self, number: int) -> bool:
        lines = self._lines
        if lines.unterminated and number == lines.number(len(lines) - 1):
            lines.warn_of_end("the file ends in the middle of an epoch")
            return False
        self.faults += 1
        if self.faults > _MAX_FAULTS or (self.faults == 1 and lines.source.is_garbled()):
            lines.warn(number, "the file is damaged. What comes before is used. Fetch it again for the rest.")
            return False
        loss = "up to the next one that is written in full" if self._header.compact_version else "here"
        lines.warn(number, f"the line is damaged, so epochs are left out {loss}. Fetch the file again.")
        return True

    def _pass_event(self, flag: str, count: int) -> None:
        if flag == _SLIP_RECORDS and self._header.version < 3 and not self._header.compact_version:
            count = (count - 1) // 12 + count * -(-max(map(len, self._header.types.values())) // 5)
        self._lines.at += 1
        for _ in range(count):
            line = self._lines.peek()
            if line is None or (self._starts_epoch(line) and not split_record(line)[0]):
                return  # the count was too high
            self._apply(*split_record(line))
            self._lines.at += 1

    def _apply(self, label: str, content: str) -> None:
        if label.endswith(_LAYOUT_LABELS):
            self._header.apply(label, content)
            self._decoder = None

    def _join_header(self) -> bool:
        lines, number = self._lines, self._lines.number(self._lines.at)
        try:
            header = read_header(lines)
        except InputError:
            lines.warn(number, "a header that starts here is incomplete. What comes before is used.")
            return False
        markers = {header.marker[:4].upper(), self._header.marker[:4].upper()} - {""}
        if header.kind != "O" or not any(header.types.values()) or len(markers) > 1:
            lines.warn(number, "a file of another kind or station starts here, and is left out. Split them.")
            return False
        self._header, self._decoder, self._is_first_block = header, None, True
        return True


def _clear_opening_flags(lock: Ints, phase_cycles: Floats) -> None:
    """Clear the lost-lock flags of a file's first epoch, if most of its phases have one.

    Converters flag that whole epoch, which would restart every arc.
    """
    if 2 * np.count_nonzero(lock & LOST_LOCK) > np.isfinite(phase_cycles[: len(lock)]).sum():
        lock &= HALF_CYCLE
