"""The archives: those of layouts.toml, with a user's changes and additions."""

import difflib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import quote

from ionowatch.config import load_downloads
from ionowatch.config.accounts import read_account
from ionowatch.config.table import TomlTable, nearest, shown
from ionowatch.errors import InputError
from ionowatch.sources.archives import templates
from ionowatch.support.text_files import read_toml

ORBIT_KINDS = ("final", "rapid", "ultra_rapid", "broadcast")  # the best first
BIAS_KINDS = ("final", "rapid")
NETWORKS, ORBIT_ARCHIVES, BIAS_ARCHIVES = "networks", "orbit_archives", "bias_archives"
MAX_CONNECTIONS = 8

_PACKAGED = Path(__file__).with_name("layouts.toml")
_SHARED_KEYS = ("base", "connections", "user", "password_env", "password_file")
_KEYS = {NETWORKS: ("title", "paths"), ORBIT_ARCHIVES: ORBIT_KINDS, BIAS_ARCHIVES: BIAS_KINDS}
_BASE = re.compile(
    r"(https?|ftp)://([\w.-]+|\[[\da-fA-F:]+\])(:(?P<port>\d{1,5}))?(/[!$-;=@-z~]*)?", re.ASCII
)


@dataclass(frozen=True)
class Archive:
    """A server of observations, orbits or biases, with the templates of its paths."""

    group: str  # NETWORKS, ORBIT_ARCHIVES or BIAS_ARCHIVES
    name: str
    title: str
    base: str  # ends in /
    paths: Mapping[str, tuple[str, ...]] = field(hash=False)  # by key
    connections: int
    login: tuple[str, str] | None = field(default=None, repr=False)

    @property
    def heading(self) -> str:
        return f"[{self.group}.{self.name}]"

    def url(self, path: str) -> str:
        return self.base + quote(path)


class Layouts:
    """The known archives, with the changes that a settings file makes."""

    def __init__(self, path: Path | None = None) -> None:
        """Read the packaged layouts, and the user's settings file at `path`."""
        self.file = str(path or "a settings file, given with --config")
        downloads, *groups = load_downloads(path)
        with self._naming_the_file():
            self._tables = dict(zip(_KEYS, map(_over_the_packaged, _KEYS, groups), strict=True))
            self._archives = {
                group: {name: _archive(group, name, table) for name, table in tables.items()}
                for group, tables in self._tables.items()
            }
            downloads.allow(("cache", ORBIT_ARCHIVES, BIAS_ARCHIVES))
            self.cache = downloads.folder("cache")
            self._chosen = {
                group: _chosen_names(downloads, group, list(self._archives[group]))
                for group in (ORBIT_ARCHIVES, BIAS_ARCHIVES)
            }

    def networks(self, names: Sequence[str]) -> tuple[Archive, ...]:
        known = self._archives[NETWORKS]
        chosen = list(dict.fromkeys(name.strip().lower() for name in names))
        for name in chosen:
            if name not in known:
                near = ", ".join(difflib.get_close_matches(name[:40], known, 3, cutoff=0))
                raise InputError(
                    f"there is no network {name[:40]!r}. The nearest names are {near}. "
                    f"To add one, give it a base and paths under [networks.NAME] in {self.file}."
                )
        if unknown := [known[name] for name in chosen if not known[name].paths["paths"]]:
            lines = "\n\n".join(
                f'{archive.heading}\nbase = "{archive.base}"\n'
                f'paths = ["{{year}}/{{doy}}/{{station}}{{doy}}1.zip"]\n{login_lines(archive)}'
                for archive in unknown
            )
            raise InputError(
                f"the layout of {' and '.join(archive.title for archive in unknown)} is not known. Ask its "
                f"keepers for the paths and an account, and add lines like these to {self.file}:\n\n{lines}"
            )
        return tuple(self._with_login(known[name]) for name in chosen)

    def orbits(self) -> tuple[Archive, ...]:
        return self._chosen_archives(ORBIT_ARCHIVES)

    def biases(self) -> tuple[Archive, ...]:
        if not self._chosen[BIAS_ARCHIVES]:
            raise InputError(
                f"{self.file}: {BIAS_ARCHIVES} is empty. Name an archive, or drop --fetch-biases."
            )
        return self._chosen_archives(BIAS_ARCHIVES)

    def _chosen_archives(self, group: str) -> tuple[Archive, ...]:
        return tuple(self._with_login(self._archives[group][name]) for name in self._chosen[group])

    def _with_login(self, archive: Archive) -> Archive:
        """Add an archive's login.

        It is read only now, so that a run needs no password for a network that it doesn't use.
        """
        table = self._tables[archive.group][archive.name]
        if table.given.keys().isdisjoint(("user", "password_env", "password_file")):
            return archive
        with self._naming_the_file():
            account = read_account(archive.name, table, os.environ)
            if re.search("[\r\n]", account.password):
                raise InputError(f"{table.place}: the password has a line break in it. Set it anew.")
        return replace(archive, login=(account.user, account.password))

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except InputError as fault:
            raise InputError(f"{self.file}: {fault}") from None


def login_lines(archive: Archive) -> str:
    return f'user = "YOUR_ACCOUNT"\npassword_env = "{archive.name.upper().replace("-", "_")}_PASSWORD"'


def _over_the_packaged(group: str, own: TomlTable) -> dict[str, TomlTable]:
    """Lay a user's tables over the packaged ones, key by key, so that a new base keeps the paths."""
    merged = read_toml(_PACKAGED)[group]
    packaged = list(merged)
    for name, table in TomlTable({group: own.given}, "", own.base).tables(group):
        # Or a mirror under a mistyped heading would be passed over, and the real host asked.
        if group == NETWORKS and name.lower() not in merged and table.given.keys() <= set(_SHARED_KEYS):
            raise InputError(
                f"{table.place}: a new network needs paths. Add them, "
                f"or correct the heading: the nearest name is {nearest(name, packaged)}."
            )
        merged[name.lower()] = {**merged.get(name.lower(), {}), **table.given}
    return {name: TomlTable(keys, f"[{group}.{name}]", own.base) for name, keys in merged.items()}


def _chosen_names(downloads: TomlTable, group: str, known: list[str]) -> list[str]:
    if group not in downloads.given:
        return known
    names = list(dict.fromkeys(name.lower() for name in downloads.texts(group)))
    for name in names:
        if name not in known:
            problem = f"there is no archive {shown(name)}. The nearest is {nearest(name, known)}."
            raise downloads.fault(group, problem)
    return names


def _archive(group: str, name: str, table: TomlTable) -> Archive:
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,31}", name):
        raise InputError(f"{table.place}: give a name of up to 32 letters, digits, _ and -.")
    if "password" in table.given:
        raise table.fault(
            "password",
            "a password can't stand in this file, which gets copied and shared. "
            'Give password_env = "A_VARIABLE" or password_file = "a-file" that holds it.',
        )
    table.allow((*_KEYS[group], *_SHARED_KEYS))
    base = table.needed_text("base")
    if not (found := _BASE.fullmatch(base)) or int(found["port"] or 0) > 65535:
        raise table.fault(
            "base", "give an https://, http:// or ftp:// URL with no login, spaces or placeholders in it."
        )
    paths = {key: table.texts(key) for key in _KEYS[group] if key != "title"}
    for key, given in paths.items():
        with table.at(key):
            for template in given:
                templates.check(template, of_stations=group == NETWORKS)
    if group != NETWORKS and not any(paths.values()):
        raise InputError(f"{table.place}: give the paths of at least one of {', '.join(paths)}.")
    connections = int(table.number("connections", 3, 1, MAX_CONNECTIONS, whole=True))
    title = " ".join((table.text("title") or name.upper()).split())
    if not title.isprintable():
        raise table.wrong("title", "Give plain letters and spaces.")
    return Archive(group, name, title, base.removesuffix("/") + "/", paths, connections)
