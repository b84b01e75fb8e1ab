"""The interface that takes a live station's epochs: the stages themselves in `up`, and Kafka in a cluster."""

from typing import Protocol

from ionowatch.gnss.geometry import Position
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.support.arrays import Ints


class EpochSink(Protocol):
    """The taker of one live station's epochs.

    It remembers the station from one run to the next. None of its methods may block.
    """

    last_ms: int  # of the last epoch that it took, or 0
    position_m: Position | None  # None until it is started
    simulated: bool
    channels: Ints | None  # of GLONASS, by satellite

    def start(self, position_m: Position, simulated: bool) -> None:
        """Begin with empty windows."""

    def move(self, position_m: Position) -> None: ...

    def push(self, block: ObservationsWithGeometry) -> None: ...

    def flush(self) -> None:
        """Have the open windows stored. If more data comes, their full values replace these."""

    def keep_channels(self, channels: Ints) -> None: ...
