"""A live station's way into Kafka."""

import math
import time
from dataclasses import replace

import numpy as np

from ionowatch.config import Config
from ionowatch.gnss.geometry import Position
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.signals import NO_CHANNEL
from ionowatch.model.blocks import ObservationsWithGeometry
from ionowatch.run.cluster.ingest.send_buffer import SendBuffer
from ionowatch.run.cluster.topics import Topics
from ionowatch.run.cluster.wire.envelopes import (
    Envelope,
    StreamHeader,
    in_parts,
    read_position,
    write_position,
)
from ionowatch.run.cluster.wire.saved import write_saved
from ionowatch.support.arrays import Ints
from ionowatch.v1.state_pb2 import SavedStation

_SAVE_EVERY_S = 60


class KafkaSink:
    """An EpochSink that sends a station's epochs to Kafka.

    What it saves spares the next replica the wait for a position and for the channels.
    """

    def __init__(
        self, station: str, saved: SavedStation, config: Config, topics: Topics, send_buffer: SendBuffer
    ) -> None:
        self.last_ms, self.position_m, self.simulated = (
            saved.last_ms,
            read_position(saved.position),
            saved.simulated,
        )
        self.channels: Ints | None = np.array(
            [saved.channels.get(satellite, NO_CHANNEL) for satellite in range(SATELLITE_LIMIT)]
        )
        self._origin = StreamHeader(
            station, self.position_m or (0, 0, 0), config.settings, config.indices, self.simulated
        )
        self._send_buffer, self._place = (
            send_buffer,
            topics.place("ingest-state", topics.partition_of(station)),
        )
        self._version_ns, self._saved_s, self._reset = 0, -math.inf, False

    def start(self, position_m: Position, simulated: bool) -> None:
        # With nothing saved here, edit may still have windows that these epochs carry on.
        self._reset, self.last_ms, self.simulated = self.last_ms > 0, 0, simulated
        self.move(position_m)

    def move(self, position_m: Position) -> None:
        self.position_m, self._saved_s = position_m, -math.inf
        self._origin = replace(self._origin, position_m=position_m, simulated=self.simulated)

    def push(self, block: ObservationsWithGeometry) -> None:
        for piece in in_parts(block):
            self._send_buffer.put(Envelope(self._origin, self._stamp_ns(), piece, reset=self._reset))
            self._reset = False
        self.last_ms = block.gps_ms.item(-1)
        if time.monotonic() > self._saved_s + _SAVE_EVERY_S:
            self.save()

    def flush(self) -> None:
        if self.position_m:
            self._send_buffer.put(Envelope(self._origin, self._stamp_ns(), silent=True))

    def keep_channels(self, channels: Ints) -> None:
        self.channels = channels
        self.save()

    def save(self) -> None:
        channels = enumerate([] if self.channels is None else self.channels.tolist())
        saved = SavedStation(
            position=write_position(self.position_m) if self.position_m else None,
            simulated=self.simulated,
            last_ms=self.last_ms,
            channels={satellite: channel for satellite, channel in channels if channel != NO_CHANNEL},
        )
        self._send_buffer.set(self._place, self._origin.station, write_saved(station=saved))
        self._saved_s = time.monotonic()

    def _stamp_ns(self) -> int:
        self._version_ns = max(time.time_ns(), self._version_ns + 1)
        return self._version_ns
