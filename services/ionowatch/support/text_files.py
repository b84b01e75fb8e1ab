"""Small text files, the same however an editor has saved them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ionowatch.errors import InputError

MAX_BYTES = 2**20  # 10,000 stations with their positions
BACKSLASH_HINT = "Write a Windows path with / for \\, or in single quotes, like 'C:\\data'."

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# tomllib's time and memory grow with the square of a key's depth.
_DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")
_TOO_DEEP = "it is nested too deeply. No setting needs over three levels."


def read_text(path: Path, max_bytes: int) -> str:
    """Read a small text file in any usual encoding. Errors leave it to the caller to name the file."""
    try:
        with path.open("rb") as stream:
            raw = stream.read(max_bytes + 1)
    except OSError as fault:
        raise InputError(f"{fault.strerror}. Check the path and its permissions.") from None
    return decode_text(raw, max_bytes)


def decode_text(raw: bytes, max_bytes: int) -> str:
    """Decode a file's bytes from any usual encoding, with plain line ends."""
    if len(raw) > max_bytes:
        raise InputError(f"it is larger than {max_bytes // 1024:,} KiB. Check that it is the right file.")
    try:
        text = _decode(raw)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text.rstrip("\0") or text == "\0":
        raise InputError("it is not plain text. Save it as UTF-8.")
    return re.sub(r"\r+\n?", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))


def read_toml(path: Path) -> dict[str, Any]:
    """Parse a TOML file. No message quotes a line, since it may hold a password."""
    try:
        text = read_text(path, MAX_BYTES)
        if _DEEP_KEY.search(text):
            raise InputError(_TOO_DEEP)
        return tomllib.loads(text)
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except tomllib.TOMLDecodeError as fault:
        cause, _, place = str(fault).rpartition(" (at ")
        lines = text.rstrip("\n").split("\n")
        number = min(int(found[1]), len(lines)) if (found := re.match(r"line (\d+)", place)) else len(lines)
        raise InputError(
            f"{path}, line {number}: it is not valid TOML ({cause[:100]}). {_hint(lines[number - 1], cause)}"
        ) from None
    except ValueError:
        raise InputError(f"{path}: a number in it has thousands of digits. Shorten it.") from None


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252")  # Notepad's "ANSI" in the Americas


def _hint(line: str, cause: str) -> str:
    if "\\" in line:
        return BACKSLASH_HINT
    if re.search("[“”‘’]", line):
        return 'Use straight quotes, like "this".'
    if "\xa0" in line:
        return "Replace the no-break space with a plain one."
    if "overwrite" in cause or "twice" in cause:
        return "Give each key and each table once, and begin each caster with [[casters]]."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point."
    return 'Write key = value, with text in "quotes", lists in [brackets], and true or false in lower case.'
