"""A setting is declared once, as a dataclass field. It serves as flag, variable, TOML key and Helm value."""

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from ionowatch.errors import InputError

Declared = TypeVar("Declared")
Parser = Callable[[Any], Any]  # takes text too, and raises ValueError with the remedy


def setting(default: Any, parse: Parser, metavar: str, meaning: str, is_secret: bool = False) -> Any:
    """Declare a dataclass field as a setting, with its parser and its help."""
    return field(
        default=default, repr=not is_secret, metadata={"parse": parse, "metavar": metavar, "meaning": meaning}
    )


def environment_variable(name: str) -> str:
    return f"IONOWATCH_{name.upper()}"


def resolve(
    kind: type[Declared],
    from_file: Mapping[str, Any],
    environ: Mapping[str, str],
    flags: Mapping[str, str],
    place: str = "",
) -> Declared:
    """Make declared settings: a flag comes before a variable, and a variable before the file.

    A fault says where its value came from. `place` names the part of the file.
    """
    names = [each.name for each in fields(kind)]  # type: ignore[arg-type]
    variables = {name: value for name in names if (value := environ.get(environment_variable(name)))}
    try:
        return kind(**{**from_file, **variables, **flags})
    except InputError as fault:
        name = re.split("[ :]", str(fault))[0]
        place = f"the variable {environment_variable(name)}" if name in variables else place
        raise InputError(str(fault) if name in flags or not place else f"{place}: {fault}") from None
    except OverflowError:
        raise InputError(f"{place}: a number in it is far too large. Shorten it.") from None


def parse_settings(instance: Any) -> None:
    """Check the fields of a frozen dataclass, and bring each to one spelling."""
    for each in fields(instance):
        given = getattr(instance, each.name)
        try:
            object.__setattr__(instance, each.name, each.metadata["parse"](given))
        except (ValueError, TypeError, AttributeError) as fault:
            remedy = fault if isinstance(fault, ValueError) else f"give {each.metadata['metavar']}"
            shown = "that" if "@" in str(given) or not each.repr else repr(given)  # it may hold a login
            raise InputError(f"{each.name} can't be {shown}: {remedy}.") from None


@dataclass(frozen=True)
class Number:
    """A parser of numbers within a range."""

    low: float
    high: float
    whole: bool

    def __call__(self, given: Any) -> float:
        try:
            value = math.nan if isinstance(given, bool) else float(given)
        except (TypeError, ValueError):
            value = math.nan
        if not self.low <= value <= self.high or (self.whole and value % 1):
            kind = "a whole number" if self.whole else "a number"
            hint = ", with a decimal point" if "," in str(given) else ""
            raise ValueError(f"give {kind} from {self.low:g} to {self.high:g}{hint}")
        return int(value) if self.whole else value + 0.0


@dataclass(frozen=True)
class Choice:
    """A parser of one word among several."""

    choices: tuple[str, ...]

    def __call__(self, given: Any) -> str:
        word = str(given).strip().lower()
        if word not in self.choices:
            raise ValueError(f"give {' or '.join(self.choices)}")
        return word


def number(low: float, high: float, whole: bool = False) -> Parser:
    return Number(low, high, whole)


def choice(*choices: str) -> Parser:
    return Choice(choices)


def switch(given: Any) -> bool:
    """Parse true or false, or one of their synonyms."""
    word = str(given).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError("give true or false")
    return word in ("true", "yes", "on", "1")


def text(given: Any) -> str:
    if not isinstance(given, str) or not given.strip().isprintable():
        raise ValueError("give one line of text")
    return given.strip()


def check_file(given: Any) -> str:
    if (path := text(given)) and not os.access(path, os.R_OK):
        raise ValueError("there is no such file, or it can't be read. Check the path")
    return path
