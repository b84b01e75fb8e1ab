"""The style of every picture: its language, its type, and the colours of the levels.

matplotlib is loaded only by the functions that need it, since tables and `--help` do without.
"""

import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from ionowatch.errors import InputError
from ionowatch.gnss.time import format_day
from ionowatch.model.declare_index import Index
from ionowatch.model.settings import Settings
from ionowatch.model.tables import TEC_SHELL_KM
from ionowatch.products.period import Period
from ionowatch.support.atomic import atomic_binary_file

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

LANGUAGES = ("en", "pt")
TEC_FIGURES = ("satellites", "stack")  # those that need TEC
FIGURES = (*TEC_FIGURES, "keogram", "sky", "tracks", "occurrence")
FORMATS = ("png", "pdf", "svg")

PAGE_WIDTH_IN = 7.1  # 180 mm, a journal's two columns
DPI = 300

INK, FAINT, NO_DATA = "#1a1a1a", "#595959", "#e6e6e6"
LOST_COLOUR = "#c9b3e6"  # like no level, and like no gap in the data
# From Okabe and Ito's palette for colour-blind readers, with the red darkened to show in grey print too.
LEVEL_COLOURS = {
    "none": "#a9c7dc",
    "very_weak": "#56b4e9",
    "low": "#56b4e9",
    "weak": "#0072b2",
    "moderate": "#e69f00",
    "strong": "#a8231a",
    "": "#4a6785",  # of an index without levels
}
GREEN_LINE, RED_LINE = "#009e73", "#d7191c"
SIMULATED_COLOUR = "#7b3294"

_LEVELS_PT = {
    "none": "nenhum",
    "very_weak": "muito fraco",
    "low": "baixo",
    "weak": "fraco",
    "moderate": "moderado",
    "strong": "forte",
}
_WORDS_PT = {"arcs": "arcos", "slips": "perdas"}
# Without a date, the same picture is the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": "ionowatch"},
    "pdf": {"Creator": "ionowatch", "CreationDate": None},
    "svg": {"Creator": "ionowatch", "Date": None},
}

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a name stays a $
    "font.family": "DejaVu Sans",  # it comes with matplotlib, and has Greek
    "pdf.fonttype": 42,  # TrueType, since journals refuse Type 3
    "svg.hashsalt": "ionowatch",  # so that the same picture is the same file
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "legend.fontsize": 7,
    "legend.frameon": False,
    **{f"{axis}tick.labelsize": 7.5 for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.minor.width": 0.4 for axis in "xy"},
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), INK),
}


@dataclass(frozen=True)
class DrawingOptions:
    """What to draw, where to and in which language, and the wording in that language."""

    out: Path
    indices: tuple[str, ...]
    language: str = "en"
    jobs: int = 1
    formats: tuple[str, ...] = ("png",)
    period: Period = field(default_factory=Period)
    figures: tuple[str, ...] = ()  # of FIGURES
    satellites: tuple[int, ...] = ()  # those that the figures show, or none for all

    def say(self, english: str, portuguese: str) -> str:
        """Choose the text in this language."""
        return portuguese if self.language == "pt" else english

    def number(self, value: float, form: str = "g") -> str:
        return format(value + 0.0, form).replace(".", self.say(".", ",")).replace("-", "\N{MINUS SIGN}")

    def date(self, day_ms: int) -> str:
        day = format_day(day_ms)
        return self.say(day, "/".join(reversed(day.split("-"))))

    def level(self, name: str) -> str:
        return self.say(name.replace("_", " "), _LEVELS_PT.get(name, name))

    def title(self, index: Index) -> str:
        """The index's title in this language, like `Rate of TEC index`."""
        return self.say(*index.titles)

    def symbol(self, index: Index) -> str:
        return self.say(index.symbol, _WORDS_PT.get(index.symbol, index.symbol))

    def unit(self, index: Index) -> str:
        unit = index.unit.replace("^1.5", "³ᐟ²")
        return self.say(unit, _WORDS_PT.get(unit, unit).replace(".", ","))

    def quantity(self, index: Index) -> str:
        """Format an index's symbol and unit, like `ROTI (TECU/min)`."""
        return self.symbol(index) + (f" ({self.unit(index)})" if index.unit else "")


@contextmanager
def styled() -> Iterator[None]:
    """Make and save a figure inside this. The user's matplotlibrc has no say, and is back afterwards."""
    import matplotlib as mpl

    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        yield


def new_figure(width_in: float, height_in: float, dpi: int = DPI) -> "Figure":
    """Make a figure that pyplot doesn't know of, so it needs no display and no closing."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure((width_in, height_in), dpi, facecolor="white")
    FigureCanvasAgg(figure)
    return figure


def localise(axis: "Axis", drawing: DrawingOptions) -> None:
    """Give the ticks the language's decimal mark."""
    axis.set_major_formatter(lambda value, _: drawing.number(round(value, 10)))


def format_settings(drawing: DrawingOptions, settings: Settings, of_tec: bool = False) -> str:
    """Format the settings, with the mask and the shell of the indices or, if `of_tec`, those of TEC."""
    mask, shell_km = (
        (settings.tec_mask, TEC_SHELL_KM) if of_tec else (settings.mask, settings.shell_height_km)
    )
    return " · ".join(
        [
            f"{drawing.say('Elevation mask', 'Máscara de elevação')} {drawing.number(mask)}°",
            f"{drawing.say('shell at', 'camada a')} {drawing.number(shell_km)} km",
            f"{drawing.say('ionowatch settings', 'configuração do ionowatch')}: {settings.label()}",
        ]
    )


def footer_lines(
    width_in: float,
    drawing: DrawingOptions,
    settings: Settings,
    simulated: bool,
    notes: Iterable[str] = (),
    of_tec: bool = False,
) -> list[str]:
    room = int((width_in - (1.4 if simulated else 0.2)) * 22)  # letters of this size
    return [
        part
        for line in (*notes, format_settings(drawing, settings, of_tec))
        for part in textwrap.wrap(line, room)
    ]


def add_footer(
    figure: "Figure",
    drawing: DrawingOptions,
    settings: Settings,
    simulated: bool,
    notes: Iterable[str] = (),
    of_tec: bool = False,
) -> None:
    """Write the notes and then the settings at the bottom left.

    Leave 0.1 in for each line, and 0.05 in more.
    """
    width_in, height_in = figure.get_size_inches()
    lines = footer_lines(width_in, drawing, settings, simulated, notes, of_tec)
    x, y = 0.08 / width_in, 0.05 / height_in
    figure.text(x, y, "\n".join(lines), size=6, color=FAINT, va="bottom", parse_math=False)
    if simulated:
        mark = drawing.say("SIMULATED DATA", "DADOS SIMULADOS")
        figure.text(1 - x, y, mark, size=7.5, weight="bold", color=SIMULATED_COLOUR, ha="right", va="bottom")


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A file that appears whole or not at all, in a folder that is made if need be."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_binary_file(path, durable=False) as stream:  # it can be drawn again
            yield stream
    except OSError as fault:
        raise InputError(
            f"{path}: can't be written: {fault.strerror or fault}. Check the space and the permissions, "
            "or pass another --out."
        ) from None


def save_picture(figure: "Figure", path: Path) -> Path:
    """Save a figure in the one of FORMATS that the path ends in."""
    form = path.suffix[1:]
    with writing(path) as stream:
        figure.savefig(stream, format=form, dpi="figure", metadata=_METADATA[form])
    return path


def save_drawn(draw: Callable[[], "Figure"], stem: Path, drawing: DrawingOptions) -> list[Path]:
    """Make a figure in the style, and save it in each of the formats that were asked for."""
    with styled():
        figure = draw()
        return [save_picture(figure, stem.with_name(f"{stem.name}.{form}")) for form in drawing.formats]
