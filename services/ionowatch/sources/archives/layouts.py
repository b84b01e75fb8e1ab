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
from ionowatch.support.sizes import parse_size
from ionowatch.support.text_files import read_toml

ORBIT_KINDS = ("final", "rapid", "ultra_rapid", "broadcast")  # the best first
BIAS_KINDS = ("final", "rapid")
NETWORKS, ORBIT_ARCHIVES, BIAS_ARCHIVES = "networks", "orbit_archives", "bias_archives"
MAX_CONNECTIONS = 8
LISTINGS = FOLDERS, S3, UNESP, UNLISTED = "folders", "s3", "unesp", "none"

_PACKAGED = Path(__file__).with_name("layouts.toml")
_SHARED_KEYS = ("base", "connections", "user", "password_env", "password_file")
_WAYS = ("listing", "login_hosts", "fetch_intermediates", "absent_statuses")
_STATION_KEYS = ("stations", "station_list")
_HOST = re.compile(r"[\w.-]+(:([1-5]?\d{1,4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5]))?", re.ASCII)
# A user's own paths for this network are those of its FTP server.
_FTP_BASES = {"calibra": "ftp://is-cigala-calibra.fct.unesp.br/"}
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
    listing: str = FOLDERS
    login_hosts: tuple[str, ...] = ()  # if the login goes to those, and not to the host of `base`
    fetch_intermediates: bool = False
    absent_statuses: tuple[int, ...] = ()  # that stand for a missing file, besides 404 and 410
    stations: tuple[str, ...] = ()  # of a network whose folders can't be listed
    station_list: str = ""  # the path of a list of those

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
            downloads.allow(("cache", "cache_limit", ORBIT_ARCHIVES, BIAS_ARCHIVES))
            self.cache = downloads.folder("cache")
            limit = downloads.text("cache_limit")
            with downloads.at("cache_limit"):
                self.cache_limit_bytes = None if limit is None else parse_size(limit)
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
        before = merged.get(name.lower(), {})
        if "paths" in table.given and "listing" not in table.given and name.lower() in _FTP_BASES:
            before = {"base": _FTP_BASES[name.lower()]}
        elif {"base", "paths"} <= table.given.keys():  # another server, with ways of its own
            before = {key: value for key, value in before.items() if key == "title"}
        merged[name.lower()] = {**before, **table.given}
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
    table.allow((*_KEYS[group], *_SHARED_KEYS, *_WAYS, *_STATION_KEYS * (group == NETWORKS)))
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
    return _with_ways(Archive(group, name, title, base.removesuffix("/") + "/", paths, connections), table)


def _with_ways(archive: Archive, table: TomlTable) -> Archive:
    """Read how a server lists its files, takes its login, and tells of a missing file."""
    listing, station_list = table.text("listing") or FOLDERS, table.text("station_list") or ""
    statuses, fetch = table.given.get("absent_statuses", []), table.given.get("fetch_intermediates", False)
    hosts, stations = table.texts("login_hosts"), tuple(code.upper() for code in table.texts("stations"))
    for key, is_sound, remedy in (
        ("listing", listing in LISTINGS, f"Give one of {', '.join(LISTINGS)}."),
        ("listing", listing in (FOLDERS, UNLISTED) or archive.base.startswith("http"), "It needs HTTP."),
        ("fetch_intermediates", isinstance(fetch, bool), "Give true or false."),
        (
            "absent_statuses",
            isinstance(statuses, list) and all(s in range(400, 600) for s in statuses),
            "Give a list like [403, 500].",
        ),
        (
            "stations",
            all(re.fullmatch("[A-Z0-9]{4}", code) for code in stations),
            "Give codes of four characters.",
        ),
        (
            "station_list",
            not station_list or all(map(templates.is_safe, station_list.split("/"))),
            "Give a path below base.",
        ),
    ):
        if not is_sound:
            raise table.wrong(key, remedy)
    if not all(map(_HOST.fullmatch, hosts)):
        raise table.fault("login_hosts", "give hosts like login.example.org, with a port if it needs one.")
    return replace(
        archive,
        listing=listing,
        login_hosts=hosts,
        fetch_intermediates=fetch,
        absent_statuses=tuple(statuses),
        stations=stations,
        station_list=station_list,
    )
