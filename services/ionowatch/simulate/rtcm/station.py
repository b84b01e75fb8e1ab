"""The messages that describe a station: 1006 for its place, and 1033 for its equipment."""

from ionowatch.gnss.geometry import Position
from ionowatch.simulate.rtcm.frames import Field, frame


def place(station_id: int, position_m: Position, systems: str) -> bytes:
    x, y, z = ((38, round(metres * 10_000)) for metres in position_m)
    carried = [(1, int(system in systems)) for system in "GRE"]
    one_oscillator = (2, 0b10)
    return frame(
        [(12, 1006), (12, station_id), (6, 0), *carried, (1, 0), x, one_oscillator, y, (2, 0), z, (16, 0)]
    )


def equipment(station_id: int) -> bytes:
    antenna = [*_text(f"{'SIMULATED':16}NONE"), (8, 0), *_text("0")]
    receiver = [*_text("SIMULATED"), *_text("ionowatch"), *_text("0")]
    return frame([(12, 1033), (12, station_id), *antenna, *receiver])


def _text(text: str) -> list[Field]:
    return [(8, len(text)), *((8, byte) for byte in text.encode("ascii"))]
