"""The reader of the text formats, RINEX and SP3."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from ionowatch.errors import InputError
from ionowatch.gnss.orbits import Orbits
from ionowatch.model.blocks import Observations
from ionowatch.pipeline.ingest.decompress import WrongChecksum
from ionowatch.pipeline.ingest.epochs import tidy
from ionowatch.pipeline.ingest.lines import Lines
from ionowatch.pipeline.ingest.reader import HeaderSite
from ionowatch.pipeline.ingest.rinex.header import Header, read_header
from ionowatch.pipeline.ingest.rinex.navigation import read_navigation
from ionowatch.pipeline.ingest.rinex.observations import ObservationReader
from ionowatch.pipeline.ingest.sp3 import read_sp3

_MAX_ORBIT_LINES = 3_000_000  # three days of 150 satellites at 30 s are 1.3 million


@dataclass(frozen=True)
class TextReader:
    """Reads the observations or the orbits of a RINEX or SP3 file."""

    format: str
    header: Header | None  # None for SP3
    lines: Lines

    @property
    def site(self) -> HeaderSite | None:
        if not (header := self.header) or header.kind != "O":
            return None
        return HeaderSite(
            header.marker, header.position_m, header.simulated, header.version, header.off_earth_m
        )

    def observations(self) -> Iterator[Observations]:
        if self.header and self.site:
            for block in tidy(ObservationReader(self.lines, self.header), self.lines.warn):
                yield Observations(*block.columns()[:-1])

    def refuse_hidden_damage(self) -> None:
        """Raise InputError for a CRINEX file whose checksum is wrong though no line shows damage.

        In CRINEX one wrong digit bends all later values of a signal, and that reads as a storm.
        """
        source = self.lines.source
        if not (self.header and self.header.compact_version and isinstance(source.damage, WrongChecksum)):
            return
        with Lines(source, lambda _: None) as lines:
            deque(reader := ObservationReader(lines, read_header(lines)), 0)
        if not reader.faults:
            raise InputError(f"{source}: {source.damage}, and no line shows where. Fetch the file again.")

    def orbits(self) -> Orbits:
        if self.site:
            return Orbits()
        tables, lines = [], self.lines
        for table in read_navigation(lines, self.header) if self.header else read_sp3(lines):
            tables.append(table)
            if lines.number(lines.at) > _MAX_ORBIT_LINES:
                raise InputError(f"{lines.source}: it has over {_MAX_ORBIT_LINES:,} lines. Split it by day.")
        return Orbits.of(*tables)
