"""Blocks as the messages of blocks.proto."""

from dataclasses import fields
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from ionowatch.errors import InputError
from ionowatch.gnss.geometry import SKY_COLUMNS, SKY_DECIMALS
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.signals import NO_SIGNAL, SIGNALS
from ionowatch.gnss.time import DAY_MS
from ionowatch.model.blocks import Arcs, Block, Detrended, ObservationsWithGeometry, Values
from ionowatch.model.day import Results
from ionowatch.model.declare_table import NO_TABLES, Table, Tables
from ionowatch.model.indices import INDICES
from ionowatch.model.tables import CODES_NUMBERS, TABLES, Rot
from ionowatch.run.cluster.wire.packing import from_planes, to_planes
from ionowatch.support.arrays import Floats, Ints

BlockT = TypeVar("BlockT", bound=Block)

MAX_ROWS = 50_000  # in a block between stages
LATEST_MS = 120 * 365 * DAY_MS  # 2099
_SHORTEST_STEP_S = 0.001
_PER_SIGNAL = -1
_THOUSANDTHS, _NO_THOUSANDTHS = np.dtype("<i4"), -(2**31)  # of a degree, which is all that a value's sky has
_SINGLE, _POWERS_OF_TEN = np.dtype("<f4"), np.array([float(10**power) for power in range(16)])
_FIRST_INDICES, _FIRST_SIGNALS = 11, 81  # that the first release knows


class _Column(NamedTuple):
    sent: str = "<f8"
    held: str = "=f8"
    width: int = 0  # cells in a row, if it has more than one axis


_WHOLE = _Column("<i8", "=i8")
_COLUMNS = {
    "gps_ms": _WHOLE,
    "arc_ms": _WHOLE,
    "satellite": _Column("<u2", "=i8"),
    "window_s": _Column("<u2", "=i8"),
    "pair": _Column("<u2", "=i8"),
    "codes": _Column("<u2", "=i8"),
    "flags": _Column("<u2", "=i8"),
    "index": _Column("u1", "=i8"),
    "samples": _Column("<u4", "=i8"),
    "channel": _Column("i1", "i1"),
    "broken": _Column("u1", "?"),
    "sky_deg": _Column(width=len(SKY_COLUMNS)),
}
# What a column holds if it is not sent. The first release wrote none of these, and most epochs have no TEC.
_ABSENT = {"pair": 0, "flags": 0, "codes": 0, "code_tec_tecu": np.nan, "tec_tecu": np.nan}
_OF_TEC = {Arcs: ("code_tec_tecu", "codes"), Detrended: ("tec_tecu", "code_tec_tecu", "codes")}
_SIGNAL_COLUMNS = {
    **dict.fromkeys(("signal", "lock"), _Column("u1", "u1", _PER_SIGNAL)),
    **dict.fromkeys(("phase_cycles", "code_m", "cn0_dbhz"), _Column(width=_PER_SIGNAL)),
}


def write_block(block: Block, message: Any, in_planes: bool = False) -> None:
    """Fill a message with a block's columns, which are `in_planes` for a Stack."""
    message.SetInParent()
    if isinstance(block, ObservationsWithGeometry):
        message.signals = block.signal.shape[1]
    has_no_tec = isinstance(block, (Arcs, Detrended)) and not np.count_nonzero(block.codes)
    unsent = _OF_TEC[type(block)] if has_no_tec else ()
    for name, sent, _, _ in _layout(cast(type, type(block)), in_planes) if len(block) else ():
        if name not in unsent:
            column = getattr(block, name)
            cells = np.asarray(_in_thousandths(column) if sent == _THOUSANDTHS else column, sent)
            if (
                in_planes
                and name == "value"
                and np.array_equal(_to_six_digits(single := cells.astype(_SINGLE)), cells)
            ):
                cells = single
            setattr(message, name, to_planes(cells) if in_planes else cells.tobytes())
    is_for_any_release = isinstance(block, ObservationsWithGeometry) and not in_planes
    if is_for_any_release and np.count_nonzero(is_later := vars(block)["signal"] >= _FIRST_SIGNALS):
        # The first release would refuse the whole block for them, so it is shown empty cells.
        message.all_signals = message.signal
        message.signal = np.where(is_later, NO_SIGNAL, vars(block)["signal"]).astype("u1").tobytes()


def write_results(values: Values, tables: Tables, message: Any) -> None:
    """Fill a Results message. ROT has the field of its own that format 1 gave it.

    Results that are stored, which come with tables, keep the later indices apart. So the first release can
    still store the others, as it must after a rollback.
    """
    if len(tables) and np.count_nonzero(is_later := values.index >= _FIRST_INDICES):
        write_block(values[is_later], message.later_values)
        values = values[~is_later]
    write_block(values, message.values)
    for rows in tables:
        if isinstance(rows, Rot):
            write_block(rows, message.rot)
        else:
            layout = _layout(cast(type, type(rows)))
            columns = {name: np.asarray(getattr(rows, name), sent).tobytes() for name, sent, _, _ in layout}
            message.tables.add(name=rows.name, columns=columns)


def read_results(message: Any) -> Results:
    tables: list[Table] = [read_block(Rot, message.rot)] if message.rot.ByteSize() else []
    for each in message.tables:
        if (kind := TABLES.get(each.name)) is None:
            raise InputError(f"it has a table {each.name[:40]!r}, which this release doesn't know.")
        columns = {field.name: each.columns.get(field.name, b"") for field in fields(kind)}
        tables.append(read_block(kind, SimpleNamespace(**columns)))
    values = read_block(Values, message.values)
    if message.HasField("later_values"):
        values = Values.in_order([values, read_block(Values, message.later_values)])
    return Results(values, Tables(tables) if tables else NO_TABLES)


def read_block(kind: type[BlockT], message: Any) -> BlockT:
    block = read_columns(kind, message)
    check_block(block)
    return block


def read_columns(kind: type[BlockT], message: Any, in_planes: bool = False) -> BlockT:
    """Undo `write_block`. Only the sizes are checked."""
    rows, columns = len(message.gps_ms) // 8, []
    for name, sent, held, width in _layout(cast(type, kind), in_planes):
        data, cells = getattr(message, name), message.signals if width == _PER_SIGNAL else width or 1
        if name == "signal" and kind is ObservationsWithGeometry:
            data = message.all_signals or data
        if not data and name in _ABSENT and (kind, name) != (Arcs, "tec_tecu"):
            columns.append(np.full(rows, _ABSENT[name], held))
            continue
        if in_planes and name == "value" and data and len(data) == rows * _SINGLE.itemsize:
            columns.append(_to_six_digits(from_planes(data, _SINGLE, (rows,))))
            continue
        if len(data) != rows * cells * sent.itemsize:
            raise InputError(f"its column {name} doesn't fit its {rows} rows.")
        shape = (rows, cells) if width else (rows,)
        if in_planes and data:
            column = from_planes(data, sent, shape)
        else:
            column = np.ndarray(shape, sent, data).copy()
        columns.append(_in_degrees(column) if sent == _THOUSANDTHS else column.astype(held, copy=False))
    return kind(*columns)


@np.errstate(all="ignore")
def _to_six_digits(single: Floats) -> Floats:
    """Give values back the six significant digits that they had, which single precision holds."""
    decimals = np.fmin(np.fmax(5 - np.floor(np.log10(np.abs(single))), 0), len(_POWERS_OF_TEN) - 1)
    scale = _POWERS_OF_TEN.take(decimals.astype(np.intp))
    found: Floats = np.rint(single * scale) / scale
    return found


def _in_thousandths(sky_deg: Floats) -> Floats:
    thousandths: Floats = np.rint(sky_deg * 10**SKY_DECIMALS)
    thousandths[np.isnan(sky_deg)] = _NO_THOUSANDTHS
    return thousandths


def _in_degrees(thousandths: Ints) -> Floats:
    sky_deg: Floats = thousandths / 10**SKY_DECIMALS
    sky_deg[thousandths == _NO_THOUSANDTHS] = np.nan
    return sky_deg


@cache
def _layout(kind: type, in_planes: bool = False) -> list[tuple[str, np.dtype[Any], np.dtype[Any], int]]:
    known = _COLUMNS | _SIGNAL_COLUMNS if kind is ObservationsWithGeometry else _COLUMNS
    if kind is Values and in_planes:
        known = known | {"sky_deg": _Column(_THOUSANDTHS.str, width=len(SKY_COLUMNS))}
    if issubclass(kind, Table):
        known = known | {each.name: _Column() if each.kind == "real" else _WHOLE for each in kind.described()}
    columns = {field.name: known.get(field.name, _Column()) for field in fields(kind)}
    return [(name, np.dtype(sent), np.dtype(held), width) for name, (sent, held, width) in columns.items()]


def check_block(block: Block, starts: Ints | None = None) -> None:
    """Raise InputError for a block that the kernels can't trust, or for one of the parts that `starts` bound.

    On the few rows of a live epoch, counting is several times as fast as `any`, `min` or `max`.
    """
    if not len(block):
        return
    gps_ms, count = block.gps_ms, np.count_nonzero
    if count(gps_ms <= 0) or count(gps_ms >= LATEST_MS):
        raise InputError("it has a time outside 1980 to 2099.")
    if count(block.satellite >= SATELLITE_LIMIT):
        raise InputError(f"it has a satellite numbered {block.satellite.max()}.")
    if isinstance(block, (ObservationsWithGeometry, Arcs, Detrended)):
        keys = gps_ms * SATELLITE_LIMIT + block.satellite
        goes_back, longest = np.zeros(len(block) + 1, bool), len(block)
        goes_back[1:-1] = keys[1:] <= keys[:-1]
        if starts is not None:
            goes_back[starts], longest = False, np.diff(starts).max()
        if count(goes_back):
            raise InputError("its rows are not in order of time and satellite.")
        if longest > MAX_ROWS:
            raise InputError(f"it has {longest:,} rows, and the limit is {MAX_ROWS:,}.")
    if isinstance(block, ObservationsWithGeometry) and count(block.signal >= len(SIGNALS)):
        raise InputError(f"it has a signal numbered {block.signal.max()}, which this release doesn't know.")
    if isinstance(block, (Arcs, Detrended)) and count(block.sampling_s < _SHORTEST_STEP_S):
        raise InputError(f"its sampling_s is under {_SHORTEST_STEP_S}.")
    has_codes = isinstance(block, (Arcs, Detrended)) and count(codes := block.codes)
    if has_codes and not CODES_NUMBERS.keys() >= set(codes.tolist()):
        raise InputError("it has a pair of codes that this release doesn't know.")
    for each in block.described() if isinstance(block, Table) else ():
        if each.kind == "word" and count(getattr(block, each.name).view(np.uint64) >= len(each.words)):
            raise InputError(f"its column {each.name} has a word that this release doesn't know.")
    if isinstance(block, Values):
        if count(block.index >= len(INDICES)):
            raise InputError(
                f"it has an index numbered {block.index.max()}, which this release doesn't know."
            )
        if count(block.window_s == 0):
            raise InputError("it has a window of no length.")
