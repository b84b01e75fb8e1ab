"""Writes the chart's values.schema.json, from its values.yaml and the declared settings."""

import json
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import yaml

from ionowatch.config.cluster import ClusterSettings
from ionowatch.model.indices import INDEX_NAMES, INDICES
from ionowatch.model.settings import Settings
from ionowatch.query.alerts.rules import AlertSettings
from ionowatch.query.settings import QuerySettings
from ionowatch.sources.archives.layouts import LISTINGS
from ionowatch.support.declared import Choice, Number, switch

Schema = dict[str, Any]

CHART = Path(__file__).with_name("ionowatch")


def table(keys: dict[str, Schema], required: Iterable[str] = ()) -> Schema:
    closed = {"type": "object", "additionalProperties": False, "properties": keys}
    return closed | ({"required": list(required)} if required else {})


def named(each: Schema) -> Schema:
    return {"type": "object", "additionalProperties": each}


def list_of(each: Schema) -> Schema:
    return {"type": "array", "items": each}


def between(low: float, high: float, whole: bool = False) -> Schema:
    return {"type": "integer" if whole else "number", "minimum": low, "maximum": high}


def matching(pattern: str) -> Schema:
    return {"type": "string", "pattern": f"^({pattern})$"}


TEXT: Schema = {"type": "string"}
TEXTS: Schema = {"type": ["string", "array"], "items": TEXT}
NUMBER: Schema = {"type": "number"}
OBJECTS = list_of({"type": "object"})
COUNT: Schema = {"type": "integer", "minimum": 1}
PREFIX = "[A-Za-z0-9][A-Za-z0-9_.-]{0,99}"
QUANTITY = {"type": ["string", "number"], "pattern": r"^\d+(\.\d+)?(m|[kMGT]|[KMGT]i)?$"}

SECRET = {"$ref": "#/definitions/secret"}
RESOURCES = {"$ref": "#/definitions/resources"}
_AMOUNTS = table(dict.fromkeys(("cpu", "memory", "ephemeral-storage"), QUANTITY))
DEFINITIONS = {
    "secret": table(
        {"secret": matching("[a-z0-9][a-z0-9.-]*"), "key": matching(r"[\w.-]+")}, ["secret", "key"]
    ),
    "resources": table({"requests": _AMOUNTS, "limits": _AMOUNTS}),
}


def declared(kind: Any, **special: Schema | None) -> dict[str, Schema]:
    """A special key with None is one that the chart sets itself."""
    keys = {}
    for each in fields(kind):
        schema: Schema | None
        match each.metadata["parse"]:
            case _ if each.name in special:
                schema = special[each.name]
            case _ if each.name.endswith("_file") or not each.repr:
                schema = SECRET
            case Number(low, high, whole):
                schema = between(low, high, whole)
            case Choice(choices):
                schema = {"enum": list(choices)}
            case parse:
                schema = {"type": "boolean"} if parse is switch else TEXT
        if schema:
            keys[each.name] = schema | {"description": each.metadata["meaning"]}
    return keys


def settings() -> Schema:
    """The settings file, without what names a variable, a folder or a file that no Secret holds."""

    def per_index(each: Schema) -> Schema:
        return table(dict.fromkeys(INDEX_NAMES, each))

    method = declared(
        Settings,
        systems=matching("[GRECJ]+"),
        window_s=per_index(between(60, 3600, whole=True)),
        least_share=per_index(between(0, 1)),
        limits=per_index(list_of(NUMBER)),
    )
    caster = dict.fromkeys(("url", "account", "network", "date"), TEXT) | {
        **dict.fromkeys(("mountpoints", "exclude", "ephemerides"), TEXTS),
        "ca_file": SECRET,
        "version": between(1, 2, whole=True),
        "gga": {"type": "boolean"},
        "silence_s": between(1, 3600),
        "most_bytes_per_s": between(2000, 10**10),
    }
    edges = ("south", "north", "west", "east")
    rule = {
        "index": TEXT,
        "level": {"enum": sorted({level for index in INDICES for level in index.levels[1:]})},
        **dict.fromkeys(("hold_s", "clear_s"), between(0, 86_400)),
        **dict.fromkeys(("stations", "systems"), TEXTS),
        "region": table(dict.fromkeys(edges, between(-180, 180)), edges),
        "least_satellites": between(1, 100, whole=True),
    }
    place = table({"lat": between(-90, 90), "lon": between(-180, 180)}, ["lat", "lon"])
    rule |= {"bubble_at": place, "within_min": between(5, 30)}
    of_place_or_level = {"if": {"not": {"required": ["bubble_at"]}}, "then": {"required": ["index", "level"]}}
    login = {"user": TEXT, "password_file": SECRET}
    position = list_of(NUMBER) | {"minItems": 3, "maxItems": 3}
    archive = login | {
        "base": TEXT,
        "connections": between(1, 8, whole=True),
        "listing": {"enum": list(LISTINGS)},
        "login_hosts": TEXTS,
        "fetch_intermediates": {"type": "boolean"},
        "absent_statuses": list_of(between(400, 599, whole=True)),
    }
    cluster = declared(ClusterSettings, kafka=TEXTS, prefix=matching(PREFIX))
    keys = {
        "store": TEXT,
        "index": TEXTS,
        "method": table(method),
        "cluster": table(cluster, ["kafka", "prefix", "partitions"]),
        "query": table(declared(QuerySettings, grpc=None, http=None)),
        "alerts": table(declared(AlertSettings) | {"rules": named(table(rule) | of_place_or_level)}),
        "accounts": named(table(login | {"most_streams": between(1, 100_000, whole=True)}, login)),
        "casters": list_of(table(caster, ["url"])),
        "stations": named(table({"position": position, "mountpoint": TEXT})),
        "orbits": table({"ultra_rapid": {"type": ["string", "boolean"]}, "refresh_minutes": between(1, 720)}),
        "downloads": table({"orbit_archives": TEXTS, "bias_archives": TEXTS, "cache_limit": TEXT}),
        "bias_archives": named(table(archive | {"final": TEXTS, "rapid": TEXTS})),
        "networks": named(
            table(archive | {"title": TEXT, "paths": TEXTS, "stations": TEXTS, "station_list": TEXT})
        ),
        "orbit_archives": named(
            table(archive | dict.fromkeys(("final", "rapid", "ultra_rapid", "broadcast"), TEXTS))
        ),
    }
    return table(keys, ["store", "cluster", "query", "casters"])


# By key in values.yaml, where its default doesn't tell enough.
OWN = {
    "resources": RESOURCES,
    **dict.fromkeys(("annotations", "labels", "nodeSelector"), named(TEXT)),
    **dict.fromkeys(("tolerations", "clients", "monitoring", "kafka", "clickhouse", "outside"), OBJECTS),
    **dict.fromkeys(("cacheSize", "storage"), QUANTITY),
    "affinity": {"type": "object"},
    "env": list_of({"type": "object", "required": ["name"]}),
    "ids": table(dict.fromkeys(("runAsUser", "runAsGroup", "fsGroup"), COUNT)),
    "replicas": {"type": "integer", "minimum": 0},
    "pullPolicy": {"enum": ["Always", "IfNotPresent", "Never"]},
    "type": {"enum": ["ClusterIP", "NodePort", "LoadBalancer"]},
    "fromPrefix": matching(f"|{PREFIX}"),
    "schedule": matching(r"@\w+|\S+( +\S+){4}"),
    "interval": matching(r"\d+[sm]"),
    "client": table(
        {"server": TEXT} | dict.fromkeys(("token_file", "ca_file", "cert_file", "key_file"), SECRET)
    ),
}


# `helm upgrade --reuse-values` brings none of the keys that the first chart lacked, so none is required.
LATER_KEYS = (("autoscaling", "prometheus"), ("autoscaling", "delaySeconds"), ("backfill", "fetchBiases"))


def like(default: Any, key: str = "") -> Schema:
    own = OWN.get(key)
    # networkPolicy has lists under the names of some tables.
    if own and (own is not OBJECTS or isinstance(default, list)):
        return own
    if isinstance(default, dict):
        return table({name: like(value, name) for name, value in default.items()}, default)
    return {bool: {"type": "boolean"}, int: COUNT, str: TEXT, list: list_of(TEXT)}[type(default)]


def schema_text() -> str:
    values = yaml.safe_load((CHART / "values.yaml").read_text(encoding="utf-8"))
    schema = like(values | {"settings": ""})
    schema["properties"] |= {
        "settings": settings(),
        "global": {"type": "object"},
    }  # as a subchart, it gets that
    for part, key in LATER_KEYS:
        schema["properties"][part]["required"].remove(key)
    for name, role in schema["properties"]["roles"]["properties"].items():
        role["properties"] |= {"imageTag": TEXT} | (
            {} if name in ("ingest", "query") else {"maxReplicas": COUNT}
        )
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "$comment": "Written by make chart-schema."}
    return json.dumps(head | schema | {"definitions": DEFINITIONS}, indent=2, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    (CHART / "values.schema.json").write_text(schema_text(), encoding="utf-8")
