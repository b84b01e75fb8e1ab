"""Bad values fail at `helm template`, with a message that names them."""

import json

import pytest

from tests.deploy.chart import CHART, EVERYTHING, PRODUCTION, TRIAL, Release, helm

PASSWORD = "hunter2"


def refusal(*values, **named):
    done = helm(
        "template",
        CHART,
        *(f"--set-json={key}={json.dumps(each)}" for key, each in named.items()),
        values=values,
    )
    assert done.returncode == 1 and not done.stdout
    return done.stderr


@pytest.mark.parametrize("url", ["prometheus:9090", f"http://ana:{PASSWORD}@prometheus:9090"])
def test_a_prometheus_with_no_scheme_or_with_a_login(url):
    said = refusal(PRODUCTION, **{"autoscaling.prometheus": url})
    assert "autoscaling.prometheus must be like" in said and PASSWORD not in said


def test_with_no_values_it_names_all_that_is_missing():
    said = refusal()
    for name in (
        "settings.cluster.kafka",
        "settings.store",
        "settings.casters",
        "settings.query.tokens_file",
    ):
        assert name in said


@pytest.mark.parametrize(
    "key",
    [
        "role",
        "roles.edti",
        "roles.edit.replica",
        "roles.ingest.maxReplicas",
        "roles.edit.resources.limit",
        "roles.edit.resources.limits.memroy",
        "api.ingress.enable",
        "settings.cluster.partition",
        "settings.method.window_s.rotti",
        "settings.query.grpc",
        "settings.state",
    ],
)
def test_a_misspelt_value(key):
    *path, last = key.split(".")
    assert f"'{'/'.join(['', *path])}': additional properties '{last}' not allowed" in refusal(
        PRODUCTION, **{key: 1}
    )


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("settings.method.mask", 91),
        ("settings.cluster.partitions", 1.5),
        ("settings.cluster.kafka_mechanism", "scram"),
        ("settings.query.public_page", "no"),
        ("roles.edit.replicas", -1),
        ("roles.edit.resources.limits.memory", "1GB"),
        ("image.tag", 1.1),
        ("backfill.schedule", "daily"),
    ],
)
def test_a_value_of_the_wrong_kind(key, value):
    assert f"'/{key.replace('.', '/')}'" in refusal(PRODUCTION, **{key: value})


@pytest.mark.parametrize(
    ("values", "key", "value", "phrase"),
    [
        (PRODUCTION, "settings.cluster.kafka", "", "is missing"),
        (PRODUCTION, "settings.cluster.kafka", [], "is missing"),
        (PRODUCTION, "settings.cluster.kafka", "kafka://main:9092", "no scheme"),
        (PRODUCTION, "settings.store", "", "is missing"),
        (PRODUCTION, "settings.store", "./store", "must be like"),
        (PRODUCTION, "settings.cluster.kafka_user", "", "Give both"),
        (TRIAL, "settings.cluster.kafka", "main:9092", "Choose one"),
        (TRIAL, "settings.store", "http://main", "Choose one"),
        (PRODUCTION, "roles.index.replicas", 13, "is 13, but settings.cluster.partitions is 12"),
        (PRODUCTION, "roles.query.replicas", 13, "is 13, but settings.cluster.partitions is 12"),
        (EVERYTHING, "roles.index.maxReplicas", 25, "is 25, but settings.cluster.partitions is 24"),
        (EVERYTHING, "roles.index.maxReplicas", 1, "is below"),
        (TRIAL, "roles.ingest.replicas", 2, "must be 1"),
        (TRIAL, "settings.query.allow_unauthenticated", False, "no authentication"),
        (TRIAL, "api.ingress.enabled", True, "exposes the API with no authentication"),
        (TRIAL, "api.service.type", "LoadBalancer", "exposes the API with no authentication"),
        (TRIAL, "api.service.type", "NodePort", "exposes the API with no authentication"),
        (TRIAL, "page.ingress.enabled", True, "exposes the page with no authentication"),
        (TRIAL, "page.service.type", "NodePort", "exposes the page with no authentication"),
        (TRIAL, "settings.query.tls_client_ca_file", {"secret": "a", "key": "b"}, "Give both"),
        (PRODUCTION, "api.ingress.host", "", "is missing"),
        (PRODUCTION, "api.ingress.host", "map.iono.example", "are the same"),
        (PRODUCTION, "settings.casters", [], "is empty"),
        (PRODUCTION, "settings.casters", [{"url": "a"}], "[0].mountpoints is missing"),
        (PRODUCTION, "settings.casters", [{"url": "a", "account": "b"}], "[0].account names none"),
        (PRODUCTION, "pods.env", [{"name": "IONOWATCH_PARTITIONS", "value": "3"}], "IONOWATCH_PARTITIONS"),
    ],
)
def test_values_that_could_not_work_or_would_be_unsafe(values, key, value, phrase):
    assert any(key in line and phrase in line for line in refusal(values, **{key: value}).splitlines())


def test_a_public_page_may_be_exposed_but_does_not_open_the_api():
    public = {"settings": {"query": {"public_page": True}}, "page": {"service": {"type": "LoadBalancer"}}}
    assert Release(TRIAL, public).get("Service", "ionowatch-page")["spec"]["type"] == "LoadBalancer"
    assert "exposes the API" in refusal(TRIAL, public, **{"api.service.type": "LoadBalancer"})


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("settings.store", f"https://ana:{PASSWORD}@main/iono"),
        ("settings.store", f"https://ana:1/{PASSWORD}@main"),
        ("settings.store", f"https://main/iono?password={PASSWORD}"),
        ("settings.cluster.kafka", f"ana:{PASSWORD}@main:9092"),
        ("settings.cluster.kafka_password", PASSWORD),
        ("settings.cluster.kafka_password_file", PASSWORD),
        ("settings.accounts.national.password", PASSWORD),
        ("settings.query.tokens", PASSWORD),
        ("settings.alerts.webhook_url", f"https://hooks.example/{PASSWORD}"),
        ("settings.casters", [{"url": f"ana:{PASSWORD}@caster.example", "mountpoints": "*"}]),
        ("settings.orbits.ultra_rapid", f"https://ana:{PASSWORD}@orbits.example/{{week}}"),
        ("settings.networks.rbmc.base", f"ftp://ana:{PASSWORD}@archive.example/"),
        ("pods.env", [{"name": "IONOWATCH_STORE_PASSWORD", "value": PASSWORD}]),
    ],
)
def test_a_password_is_refused_and_not_repeated(key, value):
    said = refusal(PRODUCTION, **{key: value})
    assert key.rpartition(".")[2] in said and PASSWORD not in said
