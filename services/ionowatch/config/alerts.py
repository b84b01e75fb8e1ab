"""Reads the alert rules under [alerts.rules.NAME]."""

import re

from ionowatch.config.table import TomlTable, shown
from ionowatch.errors import InputError
from ionowatch.gnss.satellites import SYSTEMS
from ionowatch.model.declare_index import Index
from ionowatch.model.indices import INDEX_NUMBERS, INDICES, RECEIVER_INDICES, select_indices
from ionowatch.model.readings import Box
from ionowatch.query.alerts.rules import SILENCE, PlaceRule, Rule

MAX_RULES = 100

_KEYS = ("index", "level", "hold_s", "clear_s", "stations", "systems", "region", "least_satellites")
_PLACE_KEYS = ("bubble_at", "within_min", "clear_s")
_EDGES = {"south": 90, "north": 90, "west": 180, "east": 180}

_WATCHABLE = [each for each in INDICES if each.levels and each.name not in RECEIVER_INDICES]


def read_rules(
    alerts: TomlTable, computed: tuple[str, ...]
) -> tuple[tuple[Rule, ...], tuple[PlaceRule, ...]]:
    """Read the rules for stations' levels, and those for bubbles at places."""
    given = alerts.given["rules"]
    if not isinstance(given, dict) or not all(isinstance(each, dict) for each in given.values()):
        raise alerts.fault("rules", "begin each rule with a heading like [alerts.rules.NAME].")
    if len(given) > MAX_RULES:
        raise alerts.fault("rules", f"there are over {MAX_RULES}. Join those that differ only in stations.")
    for name in given:
        if name == SILENCE or not re.fullmatch(r"[\w. -]{1,64}", name):
            remedy = f"Use up to 64 letters, digits and dashes, and leave {SILENCE} to silent stations."
            raise alerts.fault("rules", f"a name can't be {shown(name)}. {remedy}")
    tables = {name: TomlTable(each, f"[alerts.rules.{name}]", alerts.base) for name, each in given.items()}
    for table in tables.values():
        table.allow(tuple(dict.fromkeys((*_KEYS, *_PLACE_KEYS))))
    places = [name for name, each in given.items() if "bubble_at" in each or "within_min" in each]
    return (
        tuple(_rule(name, table, computed) for name, table in tables.items() if name not in places),
        tuple(_place_rule(name, tables[name]) for name in places),
    )


def _place_rule(name: str, table: TomlTable) -> PlaceRule:
    for key in table.given:
        if key not in _PLACE_KEYS:
            raise table.fault(key, "a rule with bubble_at or within_min has no such key. Make two rules.")
    if not isinstance(given := table.given.get("bubble_at"), dict) or given.keys() != {"lat", "lon"}:
        raise table.fault("bubble_at", "give the place in degrees, like { lat = -1.38, lon = -48.48 }.")
    place = TomlTable(given, f"bubble_at of {table.place}", table.base)
    return PlaceRule(
        name,
        place.number("lat", 0, -90, 90),
        place.number("lon", 0, -180, 180),
        table.number("within_min", PlaceRule.within_min, 5, 30),
        table.number("clear_s", PlaceRule.clear_s, 0, 86_400),
    )


def _rule(name: str, table: TomlTable, computed: tuple[str, ...]) -> Rule:
    index = _index(table, computed)
    level = re.sub("[ -]", "_", table.needed_text("level").lower())
    if level not in index.levels[1:]:
        raise table.wrong("level", f"For {index.name}, give {' or '.join(index.levels[1:])}.")
    for key in ("systems", "least_satellites"):
        if index.per_station and key in table.given:
            raise table.fault(key, f"{index.name} belongs to the whole station. Remove this key.")
    return Rule(
        name,
        index.name,
        level,
        table.number("hold_s", Rule.hold_s, 0, 86_400),
        table.number("clear_s", Rule.clear_s, 0, 86_400),
        _words(table, "stations"),
        _systems(table, index),
        _region(table),
        int(table.number("least_satellites", Rule.least_satellites, 1, 100, whole=True)),
    )


def _index(table: TomlTable, computed: tuple[str, ...]) -> Index:
    word = table.needed_text("index")
    with table.at("index"):
        names = select_indices([word])
    if len(names) > 1 or (index := INDICES[INDEX_NUMBERS[names[0]]]) not in _WATCHABLE:
        raise table.wrong("index", f"Give one with levels: {', '.join(i.name for i in _WATCHABLE)}.")
    if index.name not in computed:
        raise table.fault("index", f"{index.name} is not computed. Add it to index, above the first heading.")
    return index


def _words(table: TomlTable, key: str) -> tuple[str, ...]:
    words = tuple(word for each in table.texts(key) for word in re.findall(r"[^,;\s]+", each))
    if key in table.given and not words:
        raise table.fault(key, "it names none. Remove the key to choose all.")
    return words


def _systems(table: TomlTable, index: Index) -> tuple[str, ...]:
    letters = set("".join(_words(table, "systems")).upper())
    if not letters <= set(SYSTEMS):
        raise table.fault("systems", f'give letters from {"".join(SYSTEMS)}, like ["G", "E"].')
    return tuple(sorted(letters))


def _region(rule: TomlTable) -> Box | None:
    if "region" not in rule.given:
        return None
    if not isinstance(given := rule.given["region"], dict) or given.keys() != _EDGES.keys():
        raise rule.fault("region", "give degrees, like { south = -10, north = 0, west = -55, east = -45 }.")
    table = TomlTable(given, f"the region of {rule.place}", rule.base)
    box = Box(*(table.number(edge, 0, -max_deg, max_deg) for edge, max_deg in _EDGES.items()))
    if box.south_deg > box.north_deg:
        raise InputError(f"{table.place}: south lies north of north. Swap them.")
    return box
