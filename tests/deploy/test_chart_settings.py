"""A setting is declared once, and the chart hands it to the pods that use it."""

import fnmatch
import json
from dataclasses import fields

import pytest
import trustme
import yaml

from helm.schema import schema_text
from ionowatch import config
from ionowatch.config.cluster import ClusterSettings
from ionowatch.config.table import TomlTable
from ionowatch.query.access import AccessControl
from ionowatch.simulate.stations import station_codes
from ionowatch.sources.archives.layouts import Layouts
from tests.deploy.chart import CHART, EVERYTHING, PRODUCTION, ROLES, TRIAL, Release

SCHEMA = json.loads((CHART / "values.schema.json").read_text(encoding="utf-8"))["properties"]["settings"]

# The chart sets the addresses and the cache. The rest name a variable, a folder or local files.
NO_VALUES = {"grpc", "http", "cache", "password_env", "state", "record", "files"}


@pytest.fixture
def mounted(tmp_path):
    """Gives a function that writes a pod's files, and returns the path of its settings."""
    pem = trustme.CA().cert_pem.bytes().decode()

    def mount(release, component):
        for path, text in release.files(release.pods()[component]).items():
            file = tmp_path / component / path.removeprefix("/etc/ionowatch/")
            file.parent.mkdir(parents=True, exist_ok=True)
            text = {"ca.crt": pem, "tokens": "ana " + "a" * 16, "partners.txt": "ana " + "a" * 16}.get(
                file.name, text
            )
            file.write_text(text.replace("/etc/ionowatch", str(tmp_path / component)), encoding="utf-8")
        return tmp_path / component / "settings.toml"

    return mount


def tables_of(schema):
    if "properties" in schema:
        yield frozenset(schema["properties"])
    for inner in (
        *schema.get("properties", {}).values(),
        schema.get("items"),
        schema.get("additionalProperties"),
    ):
        if isinstance(inner, dict):
            yield from tables_of(inner)


def test_the_schema_is_what_the_declarations_give():
    assert (CHART / "values.schema.json").read_text(encoding="utf-8") == schema_text(), (
        "Run make chart-schema."
    )


def test_the_schema_has_each_table_and_key_that_the_readers_allow(mounted, monkeypatch):
    allowed, allow = set(), TomlTable.allow

    def note(table, keys, *more):
        allowed.add(frozenset(keys) - NO_VALUES)
        allow(table, keys, *more)

    monkeypatch.setattr(TomlTable, "allow", note)
    release = Release(EVERYTHING)
    config.load(mounted(release, "ingest"), {})
    for load in (config.load_cluster, config.load_query):
        load(mounted(release, "query"), {}, {})
    config.load_alerting(mounted(release, "query"), {})
    Layouts(mounted(release, "backfill"))
    allowed.remove(frozenset(SCHEMA["properties"]["alerts"]["properties"]) - {"rules"})  # it is read twice
    assert len(allowed) > 12 and allowed - set(tables_of(SCHEMA)) == set()


def test_the_charts_defaults_are_the_declared_ones():
    given = yaml.safe_load((CHART / "values.yaml").read_text())["settings"]["cluster"]
    assert given == {"kafka": "", "prefix": ClusterSettings.prefix, "partitions": ClusterSettings.partitions}


def test_every_setting_reaches_some_pod():
    uses = yaml.safe_load((CHART / "files" / "uses.yaml").read_text()).values()
    assert {part for each in uses for part in each["parts"]} | {"cluster"} == SCHEMA["properties"].keys()
    starts = ("kafka", "prefix", "partitions", *(start for each in uses for start in each["cluster"]))
    assert [each.name for each in fields(ClusterSettings) if not each.name.startswith(starts)] == []


def test_the_services_read_what_the_values_say(mounted):
    release = Release(EVERYTHING)
    cluster, dsn = config.load_cluster(mounted(release, "setup"), {}, {})
    assert (cluster.prefix, cluster.partitions, cluster.kafka_user) == ("1e3", 24, "0123")
    assert (cluster.retention_hours, cluster.keep_days, dsn) == (
        1.5,
        3650,
        "https://iono@clickhouse.example/results",
    )
    assert config.server_password(cluster, "kafka", {}) == "42/true"

    ingest = config.load(mounted(release, "ingest"), {})
    caster = ingest.casters[0]
    assert (caster.account.user, caster.account.password) == ("d'água \"\\ #", "casters/ibge")
    assert (caster.caster.most_bytes_per_s, caster.caster.version, str(caster.date)) == (1e7, 1, "2024-01-10")
    assert ingest.stations["BELE"].position_m == (4228139, -4772752.083, -155761.381)

    label = "v1 limits=fp_station=60/250 mask=20.5 systems=GE trend_samples=21 window_s=roti=600"
    assert {
        config.load_method(mounted(release, each))[0].label() for each in ("ingest", "query", "backfill")
    } == {label}
    alerting = config.load_alerting(mounted(release, "query"), {})
    assert [(rule.name, rule.region.north_deg) for rule in alerting.rules] == [("São Paulo", -21.5)]
    assert alerting.webhook_secret == "webhook/key"
    assert Layouts(mounted(release, "backfill")).networks(["gnss-sp"])[0].login == ("ana", "archives/gnss-sp")


def test_no_rules_differ_from_the_default_rule(mounted):
    for given, names in (({}, ["strong-fp"]), ({"rules": {}}, [])):
        path = mounted(Release(TRIAL, {"settings": {"alerts": given}}), "query")
        assert [rule.name for rule in config.load_alerting(path, {}).rules] == names


@pytest.mark.parametrize(("values", "needs_token"), [(TRIAL, False), (PRODUCTION, True)])
def test_query_agrees_to_listen_on_every_address(values, needs_token, mounted):
    """The local runs listen on loopback, where it asks for nothing."""
    settings, partners = config.load_query(mounted(Release(values), "query"), {}, {})
    assert (settings.grpc_address, settings.http_address) == (("0.0.0.0", 50051), ("0.0.0.0", 8080))
    assert AccessControl(settings, partners).needs_token is needs_token


@pytest.mark.parametrize(
    ("change", "restarted"),
    [
        ({"casters": [{"url": "other.example", "mountpoints": "*"}]}, {"ingest"}),
        ({"query": {"rate_per_s": 5}}, {"query"}),
        ({"alerts": {"silent_after_s": 5}}, {"query"}),
        ({"alerts": {"webhook_url": {"secret": "a", "key": "b"}}}, {"query"}),
        ({"method": {"mask": 20}}, {"ingest", "query", "backfill"}),
        ({"networks": {"rbmc": {"connections": 1}}}, {"backfill"}),
        ({"store": "https://other.example"}, {"setup", "store", "query"}),
        ({"cluster": {"keep_days": 30}}, {"setup"}),
        ({"cluster": {"buffer_s": 30}}, {"ingest"}),
        ({"cluster": {"checkpoint_s": 30}}, {"edit", "detrend", "index"}),
        ({"cluster": {"kafka": "other.example"}}, {*ROLES, "setup", "backfill"}),
    ],
)
def test_a_change_restarts_the_pods_that_use_it_and_no_others(change, restarted):
    before, after = Release(PRODUCTION).pods(), Release(PRODUCTION, {"settings": change}).pods()
    assert {name for name in before if before[name] != after[name]} == restarted


def test_a_secret_reaches_only_the_pods_that_use_it():
    holders = {}
    for container in Release(EVERYTHING).containers():
        for text in (*container.files.values(), *container.env.values()):
            holders.setdefault(text, set()).add(container.name)
    assert holders["casters/ibge"] == {"ingest"}
    assert holders["archives/gnss-sp"] == {"backfill"}
    assert holders["clickhouse/password"] == {"setup", "store", "query"}
    assert holders["partners/tokens"] == holders["tls/tls.key"] == holders["webhook/url"] == {"query"}


def test_the_trial_follows_every_station_that_its_caster_can_have():
    (caster,) = Release(TRIAL).settings("ingest")["casters"]
    (pattern,) = caster["mountpoints"]
    names = station_codes(999)
    assert fnmatch.filter(names, pattern) == names
