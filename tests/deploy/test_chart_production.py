"""examples/production.yaml runs, with TLS and a login at each server, and Prometheus beside it."""

import asyncio
import ssl
from contextlib import ExitStack
from datetime import timedelta
from types import SimpleNamespace

import promql_parser
import pytest
import trustme
import yaml
from prometheus_client.parser import text_string_to_metric_families

from ionowatch.client import ApiError, Client
from ionowatch.config.cluster import ClusterSettings
from ionowatch.run.cluster.brokers.contract import TopicPartition
from ionowatch.run.cluster.brokers.kafka import KafkaBroker
from ionowatch.run.standalone.demo import local_caster
from ionowatch.simulate import Scenario, write
from tests.clickhouse_server import own_server
from tests.deploy.archive import ARCHIVE, ARCHIVE_SETTINGS, YESTERDAY
from tests.deploy.chart import CHART, PRODUCTION, ROLES, Release
from tests.deploy.local import Machine, some_network
from tests.deploy.prometheus import panels_of, rules_of, scraping
from tests.run.cluster.kafka_server import PASSWORD, USER
from tests.sources.archives.servers import http_site
from tests.tls_front import tls_front

pytestmark = pytest.mark.timeout(600)

TOKEN, STORE_PASSWORD, CASTER_PASSWORD = "a-token-of-the-airport", "pão & 'queijo'", "for-the-caster"


def values():
    (caster,) = yaml.safe_load(PRODUCTION.read_text())["settings"]["casters"]
    settings = {
        "cluster": {"kafka_user": USER, "prefix": "ionowatch-test-chart", "partitions": 2},
        "casters": [caster | {"most_bytes_per_s": 10**10}],  # for its backlog
        "orbits": {"ultra_rapid": False},
        "query": {f"tls_{kind}_file": {"secret": "tls", "key": kind} for kind in ("cert", "key")},
    } | ARCHIVE_SETTINGS
    client = {
        "token_file": {"secret": "ionowatch-partners", "key": "test"},
        "ca_file": {"secret": "tls", "key": "ca"},
    }
    return PRODUCTION, {"settings": settings, "autoscaling": {"enabled": True}, "test": {"client": client}}


def start_clickhouse(stack, folder, ca):
    """With the rights that the operator's example grants. Gives its address."""
    example = yaml.safe_load((CHART / "examples/servers/clickhouse.yaml").read_text())
    rights = [
        each.removeprefix("GRANT ")
        for each in example["spec"]["configuration"]["users"]["ionowatch/grants/query"]
    ]
    url = stack.enter_context(own_server(folder, [("ionowatch", STORE_PASSWORD, *rights)]))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    ca.issue_cert("127.0.0.1").configure_cert(context)
    return f"127.0.0.1:{stack.enter_context(tls_front(context, int(url.rpartition(':')[2])))[0]}"


def start_caster(stack):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IONOWATCH_CASTER_PASSWORD", CASTER_PASSWORD)
        return stack.enter_context(local_caster("--stations=2", "--systems=G", "--backlog=900", "--user=ana"))


@pytest.fixture(scope="module")
def live(own_kafka, authority, tmp_path_factory):
    folder, release, ca, network = (
        tmp_path_factory.mktemp("chart"),
        Release(*values()),
        trustme.CA(),
        some_network(),
    )
    issued, ca_pem = (
        ca.issue_cert(*(f"{network}.{last}" for last in range(1, 20))),
        ca.cert_pem.bytes().decode(),
    )
    (folder / "ca.pem").write_text(ca_pem)
    secrets = {
        "main-cluster-ca-cert": {"ca.crt": (authority / "ca.pem").read_text()},
        "ionowatch": {"password": PASSWORD},
        "clickhouse-tls": {"ca.crt": ca_pem},
        "clickhouse-login": {"password": STORE_PASSWORD},
        "ionowatch-partners": {"partners.txt": f"airport {TOKEN}\n", "test": TOKEN},
        "ionowatch-casters": {"national": CASTER_PASSWORD},
        "tls": {
            "cert": issued.cert_chain_pems[0].bytes().decode(),
            "key": issued.private_key_pem.bytes().decode(),
            "ca": ca_pem,
        },
    }
    with ExitStack() as stack:
        archive = stack.enter_context(http_site(folder / "archive"))
        addresses = {
            "main-kafka-bootstrap.ionowatch.svc:9093": own_kafka.secure_address,
            "clickhouse.ionowatch.svc:8443": start_clickhouse(stack, folder / "clickhouse", ca),
            "caster.example:2101": f"127.0.0.1:{start_caster(stack).port}",
            ARCHIVE: archive.url.removeprefix("http://"),
        }
        machine = stack.enter_context(Machine(folder, list(release.containers(secrets)), addresses, network))
        machine.complete("setup")
        roles = {name: machine.start(name) for name in ROLES}
        machine.until(lambda: all(each.is_healthy() for each in roles.values()))
        client = stack.enter_context(Client(roles["query"].ip, token=TOKEN, ca_file=folder / "ca.pem"))
        machine.until(lambda: client.map("roti"))
        yield SimpleNamespace(
            release=release,
            machine=machine,
            roles=roles,
            client=client,
            folder=folder,
            secrets=secrets,
            addresses=addresses,
        )


def stored(client, start, days):
    return (
        {row["station"] for row in client.series("roti", start, start + timedelta(days))}
        if client.labels()
        else set()
    )


def test_data_gets_from_the_caster_to_a_partner_with_a_token(live):
    live.machine.until(lambda: stored(live.client, YESTERDAY + timedelta(hours=12), 3) == {"SIM1", "SIM2"})
    with (
        Client(live.roles["query"].ip, ca_file=live.folder / "ca.pem") as stranger,
        pytest.raises(ApiError) as raised,
    ):
        stranger.labels()
    assert raised.value.code == "UNAUTHENTICATED"


def test_helm_test_passes(live):
    live.machine.until(live.client.labels)
    assert live.machine.complete("test-ready").count(": ready\n") == 6
    assert "v1 simulated" in live.machine.complete("test-api")


def test_the_cronjob_stores_a_day_of_an_archive(live):
    write(
        Scenario(start=YESTERDAY + timedelta(hours=1), hours=1, stations=1, systems="GE"),
        live.folder / "archive",
    )
    assert not stored(live.client, YESTERDAY, 0.25)
    assert f"SIM1  {YESTERDAY:%Y-%m-%d}" in live.machine.complete("backfill")
    assert stored(live.client, YESTERDAY, 0.25) == {"SIM1"}


@pytest.mark.parametrize(
    ("change", "status", "phrase"),
    [({"retention_hours": 6}, 0, "updated"), ({"partitions": 3}, 2, "has 2 partitions")],
)
def test_the_hook_of_an_upgrade_applies_a_change_or_stops_it(live, change, status, phrase, tmp_path):
    base, more = values()
    more["settings"]["cluster"] |= change
    containers = list(Release(base, more, upgrade=True).containers(live.secrets))
    with Machine(tmp_path, containers, live.addresses) as machine:
        assert phrase in machine.complete("setup", status)


def triggers_of(release):
    return [each["spec"]["triggers"][0]["metadata"] for each in release.all("ScaledObject")]


def test_with_no_prometheus_keda_watches_the_groups_and_topics_on_which_the_roles_commit(live, own_kafka):
    async def committed(trigger):
        broker = KafkaBroker(ClusterSettings(kafka=own_kafka.address))
        try:
            places = [TopicPartition(trigger["topic"], partition) for partition in range(2)]
            return sum((await broker.committed(trigger["consumerGroup"], places)).values())
        finally:
            await broker.close()

    triggers = triggers_of(
        Release(PRODUCTION, values()[1] | {"autoscaling": {"enabled": True, "prometheus": ""}})
    )
    assert len(triggers) == 4
    live.machine.until(lambda: all(asyncio.run(committed(each)) > 0 for each in triggers))


def selectors_in(query):
    found = []

    def note(node):
        if isinstance(node, promql_parser.MatrixSelector):
            node = node.vector_selector
        if isinstance(node, promql_parser.VectorSelector):
            found.append(node)

    promql_parser.walk(promql_parser.parse(query), pre_visit=note)
    return found


def queries_of(release):
    """The queries of the panels and of KEDA."""
    panels = [panel["targets"][0]["expr"].replace("$__rate_interval", "1m") for panel in panels_of(release)]
    return panels + [trigger["query"] for trigger in triggers_of(release)]


def test_the_services_export_every_metric_and_label_that_a_rule_or_a_panel_names(live):
    def exported():
        labels = {}
        for each in live.roles.values():
            for family in text_string_to_metric_families(each.get(9470, "/metrics")[1]):
                # A metric with labels has no sample until it is first set.
                labels.setdefault(family.name + "_total" * (family.type == "counter"), set())
                for sample in family.samples:
                    labels.setdefault(sample.name, set()).update(sample.labels)
        return labels

    queries = queries_of(live.release) + [rule["expr"] for rule in rules_of(live.release)]
    assert all(map(selectors_in, queries))
    live.machine.until(
        lambda: exported().get("ionowatch_lag_messages") and exported()["ionowatch_stored_rows_total"]
    )
    labels = exported()
    for selector in (each for query in queries for each in selectors_in(query)):
        asked = {matcher.name for matcher in selector.matchers.matchers}
        assert {"namespace", "job"} <= asked <= labels[selector.name] | {"namespace", "job", "role"}


def test_prometheus_draws_every_panel_and_raises_no_alert(live):
    with scraping(live.release, live.machine.ips, live.folder / "prometheus") as evaluate:
        for query in queries_of(live.release):
            live.machine.until(lambda query=query: evaluate(query))
        for rule in rules_of(live.release):
            live.machine.until(lambda rule=rule: not evaluate(rule["expr"]))


def test_no_password_stands_in_a_manifest_an_argument_or_a_log(live):
    seen = live.release.text + "".join(each.said() for each in live.machine.started)
    assert [each for each in (PASSWORD, STORE_PASSWORD, CASTER_PASSWORD, TOKEN) if each in seen] == []
    assert not live.release.all("Secret")
