"""The declaration of a table of results. Its CSV files, messages, SQL and API answers follow from it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ionowatch.gnss.geometry import SKY_COLUMNS, SKY_DECIMALS
from ionowatch.gnss.satellites import SATELLITE_LIMIT
from ionowatch.gnss.time import SECOND_MS
from ionowatch.model.blocks import Block
from ionowatch.support.arrays import Ints

# A real is NaN where it has no value. A word is held as its place among the column's words, and a time as
# GPS milliseconds.
Kind = Literal["real", "count", "word", "time"]


class Column(NamedTuple):
    """One column as users see it."""

    name: str
    kind: Kind
    meaning: str
    unit: str = ""
    words: tuple[str, ...] = ()  # messages hold their places, so a new word goes at the end
    nullable: bool = True  # of a real
    decimals: int | None = None  # that a real is rounded to, in place of six digits
    single: bool = True  # a real is stored in 32 bits, which hold the six digits that are shown
    trailing: bool = False  # whether it comes after `settings`, where a column added later must go


def column(kind: Kind, meaning: str, unit: str = "", **details: Any) -> Any:
    """Describe a field of a Table. `details` are the other fields of `Column`."""
    return field(metadata={"column": Column("", kind, meaning, unit, **details)})


_SKY = tuple(
    Column(name, "real", meaning, "deg", decimals=SKY_DECIMALS, single=False)
    for name, meaning in zip(
        SKY_COLUMNS,
        ("Elevation", "Azimuth", "Latitude of the pierce point", "Longitude of the pierce point"),
        strict=True,
    )
)


@dataclass(frozen=True)
class Table(Block):
    """Rows of a result that is not an index. Each covers the `span_s` that end at its `gps_ms`.

    A row of the whole station has STATION for its satellite. A field `sky_deg` stands for SKY_COLUMNS.

    Rows that differ in length have an `anchor`, and a column `duration_s`. The span is then only the slot
    that a row is filed and found under: its first `span_s` or its last. Users see its own start and end.
    """

    name: ClassVar[str]
    span_s: ClassVar[int]
    kept_by: ClassVar[str] = "keep_days"  # the setting that says how long the store keeps the rows
    time_column: ClassVar[str] = "start_gps"  # the name of a row's start, in files and in the store's view
    needs_trend: ClassVar[bool] = False  # whether a row is settled only once the trend of ROT is
    of_bubbles: ClassVar[bool] = False  # whether only a run that looks for bubbles gives it
    per_station: ClassVar[bool] = (
        False  # whether every row is of the whole station, so none shows a satellite
    )
    anchor: ClassVar[Literal["", "start", "end"]] = ""  # the end that a row shares with its slot

    def __init_subclass__(cls) -> None:
        if not (cls.name.isidentifier() and cls.name.islower()) or 86_400 % cls.span_s:
            raise TypeError(f"{cls.__name__}: give a name in lower case, and a span_s that divides a day")

    @classmethod
    def described(cls) -> tuple[Column, ...]:
        """The columns after the satellite and the time."""
        return _described(cast(type, cls))

    @classmethod
    def header(cls) -> list[str]:
        """The names of all columns, as CSV has them."""
        return [
            "station",
            *(() if cls.per_station else ("satellite",)),
            *cls.time_columns(),
            *(each.name for each in cls.described() if not each.trailing),
            "settings",
            *(each.name for each in cls.described() if each.trailing),
        ]

    @classmethod
    def time_columns(cls) -> tuple[str, ...]:
        """The names of the columns that say when a row is."""
        return (cls.time_column, "end_gps") if cls.anchor else (cls.time_column,)

    @classmethod
    def slot_column(cls) -> tuple[str, int]:
        """The time column that places a row's slot, and the milliseconds from the slot's start to it."""
        return ("end_gps", SECOND_MS * cls.span_s) if cls.anchor == "end" else (cls.time_column, 0)

    @classmethod
    def empty(cls) -> Self:
        return cast(Self, _empty(cast(type, cls)))

    @classmethod
    def of_cells(cls, start_ms: Ints, satellite: Ints, cells: dict[str, Any]) -> Self:
        """Build the table from columns by name. This is the inverse of `cells`."""
        found = {
            each.name: _places(cells[each.name], each.words)
            if each.kind == "word"
            else np.asarray(cells[each.name], np.float64 if each.kind == "real" else np.int64)
            for each in cls.described()
        }
        if found.keys() >= set(SKY_COLUMNS):
            found["sky_deg"] = np.column_stack([found.pop(name) for name in SKY_COLUMNS])
        return cls(start_ms + SECOND_MS * cls.span_s, satellite, **found)

    @property
    def start_ms(self) -> Ints:
        return self.gps_ms - SECOND_MS * self.span_s

    def bounds_ms(self) -> tuple[Ints, Ints]:
        """The start and the end of the time that each row covers."""
        if not self.anchor:
            return self.start_ms, self.gps_ms
        duration_ms = SECOND_MS * vars(self)["duration_s"]
        start_ms = self.start_ms if self.anchor == "start" else self.gps_ms - duration_ms
        return start_ms, start_ms + duration_ms

    def times_ms(self) -> dict[str, Ints]:
        """The cells of `time_columns`."""
        return dict(zip(self.time_columns(), self.bounds_ms(), strict=False))

    def latest(self) -> Self:
        """Keep the last row that was given for each slot and satellite, in order of both."""
        keys = self.gps_ms * SATELLITE_LIMIT + self.satellite
        return self[len(self) - 1 - np.unique(keys[::-1], return_index=True)[1]]

    def cells(self) -> dict[str, NDArray[Any]]:
        """The described columns as they are kept: words as text, and reals with the digits that stay."""
        found = dict(vars(self))
        if "sky_deg" in found:
            found |= zip(SKY_COLUMNS, found["sky_deg"].T, strict=True)
        for each in self.described():
            if each.kind == "word":
                found[each.name] = np.array(each.words, object)[found[each.name]]
            elif each.decimals is not None:  # adding zero turns -0 into 0
                found[each.name] = found[each.name].astype(np.float64).round(each.decimals) + 0.0
            elif each.kind == "real" and each.single:
                found[each.name] = found[each.name].astype(np.float32)
        return {each.name: found[each.name] for each in self.described()}

    def filled(self) -> Ints:
        """Count the values in each row, or its seconds. Where two runs meet, the fuller row stays."""
        if self.anchor:
            return cast(Ints, vars(self)["duration_s"])
        reals = [getattr(self, each.name) for each in self.described() if each.single and each.kind == "real"]
        return sum((np.isfinite(each) for each in reals), np.zeros(len(self), np.int64))


TableT = TypeVar("TableT", bound=Table)


class Tables:
    """The rows that a piece of work gave, for any number of tables. Iterating skips those with none."""

    def __init__(self, blocks: Iterable[Table] = ()) -> None:
        parts: dict[type[Table], list[Table]] = {}
        for block in blocks:
            if len(block):
                parts.setdefault(type(block), []).append(block)
        self._blocks = {kind: kind.join(parts[kind]) for kind in sorted(parts, key=lambda each: each.name)}

    def __getitem__(self, kind: type[TableT]) -> TableT:
        return cast(TableT, self._blocks[kind]) if kind in self._blocks else kind.empty()

    def __iter__(self) -> Iterator[Table]:
        return iter(self._blocks.values())

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def __len__(self) -> int:
        """The number of rows in all of them."""
        return sum(map(len, self._blocks.values()))


NO_TABLES = Tables()


def _places(cells: Iterable[str], words: tuple[str, ...]) -> Ints:
    place_of = {word: place for place, word in enumerate(words)}
    return np.fromiter(map(place_of.__getitem__, cells), np.int64)


@cache
def _described(kind: type) -> tuple[Column, ...]:
    own = [each for each in fields(kind) if each.name not in ("gps_ms", "satellite")]
    return tuple(
        described
        for each in own
        for described in (
            _SKY if each.name == "sky_deg" else [each.metadata["column"]._replace(name=each.name)]
        )
    )


@cache
def _empty(kind: type[Table]) -> Table:
    nothing = np.empty(0, np.int64)
    return kind.of_cells(nothing, nothing, {each.name: [] for each in kind.described()})
