"""What Kubernetes would be given, for each values file, at an install and at an upgrade."""

import json
import re

import kubernetes_validate
import pytest
from cloudcoil.models.keda.v1alpha1 import ScaledObject, TriggerAuthentication
from cloudcoil.models.prometheus_operator.v1 import PrometheusRule, ServiceMonitor

import ionowatch
from ionowatch.support.sizes import parse_size
from tests.deploy.chart import (
    CHART,
    COMPONENT,
    EVERYTHING,
    PRODUCTION,
    ROLES,
    TRIAL,
    VALUES_FILES,
    Release,
    helm,
    selects,
)

CUSTOM = {
    each.__name__: each for each in (ScaledObject, TriggerAuthentication, PrometheusRule, ServiceMonitor)
}
HOOK = "helm.sh/hook"


@pytest.fixture(scope="module", params=VALUES_FILES)
def release(request):
    return Release(*VALUES_FILES[request.param])


def validate(manifest, version):
    if model := CUSTOM.get(manifest["kind"]):
        model.model_validate_json(json.dumps(manifest), strict=True, extra="forbid", by_name=False)
    else:
        kubernetes_validate.validate(manifest, version, strict=True)


def annotations(manifest):
    return manifest["metadata"].get("annotations", {})


@pytest.mark.parametrize("name", VALUES_FILES)
def test_helm_lint_passes(name):
    done = helm("lint", "--strict", CHART, values=VALUES_FILES[name])
    assert done.returncode == 0, done.stdout
    assert not done.stderr  # where lint only logs a template's `fail`


@pytest.mark.parametrize("version", ["1.30", "1.37"])
@pytest.mark.parametrize("name", VALUES_FILES)
def test_the_manifests_pass_strict_validation(name, version):
    installed, upgraded = (Release(*VALUES_FILES[name], upgrade=each).objects for each in (False, True))
    for manifest in [*installed, *(each for each in upgraded if each not in installed)]:
        validate(manifest, version)


@pytest.mark.parametrize("kind", ["Deployment", *CUSTOM])
def test_that_validation_finds_an_unknown_field(kind):
    manifest = Release(EVERYTHING).all(kind)[0]
    manifest["spec"]["misspelt"] = 1
    with pytest.raises(Exception, match="misspelt"):
        validate(manifest, "1.37")


def test_the_chart_has_the_version_of_the_package():
    assert f"appVersion: {ionowatch.__version__}\n" in (CHART / "Chart.yaml").read_text()


def test_every_pod_is_restricted_and_bounded(release):
    for pod in release.pods().values():
        spec = pod["spec"]
        assert spec["securityContext"]["runAsNonRoot"] and spec["securityContext"]["runAsUser"] > 0
        assert spec["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        assert spec["automountServiceAccountToken"] is spec["enableServiceLinks"] is False
        for volume in spec["volumes"]:
            assert volume.keys() - {"name"} <= {"emptyDir", "projected", "persistentVolumeClaim"}
            if "projected" in volume:  # its files are root's, so only the group can read them
                assert volume["projected"]["defaultMode"] == 0o440 and spec["securityContext"]["fsGroup"]
        for container in spec.get("initContainers", []) + spec["containers"]:
            assert container["securityContext"] == {
                "allowPrivilegeEscalation": False,
                "readOnlyRootFilesystem": True,
                "capabilities": {"drop": ["ALL"]},
            }
            assert "/tmp" in [mount["mountPath"] for mount in container["volumeMounts"]]
            assert all(
                container["resources"][key].keys() >= {"cpu", "memory"} for key in ("requests", "limits")
            )


def test_each_role_has_probes_and_a_budget_that_lets_a_node_drain(release):
    for role in ROLES:
        pod, name = release.pods()[role], f"ionowatch-{role}"
        container = pod["spec"]["containers"][0]
        paths = [
            container[f"{kind}Probe"]["httpGet"]["path"] for kind in ("startup", "liveness", "readiness")
        ]
        assert paths == ["/healthz", "/healthz", "/readyz"]
        assert pod["spec"]["terminationGracePeriodSeconds"] > 30 + 5
        budget = release.get("PodDisruptionBudget", name)["spec"]
        assert (budget["maxUnavailable"], budget["unhealthyPodEvictionPolicy"]) == (1, "AlwaysAllow")
        for selector in (budget["selector"], release.get("Deployment", name)["spec"]["selector"]):
            chosen = [
                key for key, each in release.pods().items() if selects(selector, each["metadata"]["labels"])
            ]
            assert chosen == [role]


@pytest.mark.parametrize("values", [TRIAL, EVERYTHING])
@pytest.mark.parametrize("name", ["a", "123", "1-ionowatch", "ionowatch.v2", "x" * 22 + "-" + "y" * 30])
def test_any_name_of_a_release_gives_valid_names(name, values):
    release = Release(values, name=name, namespace="404")
    for each in release.objects:
        longest = 52 if each["kind"] in ("CronJob", "StatefulSet", "ScaledObject") else 63
        assert re.fullmatch(rf"[a-z][a-z0-9-]{{0,{longest - 2}}}[a-z0-9]", each["metadata"]["name"])
        assert each["metadata"]["namespace"] == "404"
        assert each["metadata"]["labels"]["app.kubernetes.io/instance"] == name
    assert len({(each["kind"], each["metadata"]["name"]) for each in release.objects}) == len(release.objects)


def test_long_names_stay_apart():
    first, second = (Release(TRIAL, name="x" * 52 + last).objects for last in "ab")
    assert not {each["metadata"]["name"] for each in first} & {each["metadata"]["name"] for each in second}


def of_setup(release):
    return {
        each["kind"]: each for each in release.objects if each["metadata"]["labels"][COMPONENT] == "setup"
    }


@pytest.mark.parametrize(("values", "upgrade"), [(PRODUCTION, False), (TRIAL, False), (TRIAL, True)])
def test_setup_is_no_hook_where_its_servers_or_the_roles_must_start_beside_it(values, upgrade):
    setup = of_setup(Release(values, upgrade=upgrade))
    assert "Job" in setup and not any(HOOK in annotations(each) for each in setup.values())


def test_an_upgrade_runs_setup_first_with_all_that_it_needs():
    release = Release(PRODUCTION, upgrade=True)
    setup = of_setup(release)
    assert {annotations(each)[HOOK] for each in setup.values()} == {"pre-upgrade,pre-rollback"}
    weights = {kind: int(annotations(each).get(f"{HOOK}-weight", 0)) for kind, each in setup.items()}
    assert weights == {"ConfigMap": -1, "NetworkPolicy": -1, "Job": 0}
    release.objects = list(setup.values())
    assert release.settings("setup")["cluster"]["kafka"] == "main-kafka-bootstrap.ionowatch.svc:9093"
    # The install's objects are still there, and belong to the release.
    assert setup["Job"]["metadata"]["name"] != of_setup(Release(PRODUCTION))["Job"]["metadata"]["name"]


@pytest.mark.parametrize(
    ("change", "is_new"),
    [
        ({"image": {"tag": "2"}}, True),
        ({"settings": {"cluster": {"keep_days": 9}}}, True),
        ({"pods": {"labels": {"a": "b"}}}, True),
        ({"roles": {"edit": {"replicas": 2}}}, False),
    ],
)
def test_a_plain_job_is_replaced_and_never_changed(change, is_new):
    old, new = of_setup(Release(TRIAL))["Job"], of_setup(Release(TRIAL, change, upgrade=True))["Job"]
    assert (old["spec"] != new["spec"]) == (old["metadata"]["name"] != new["metadata"]["name"]) == is_new


def test_keda_owns_the_count_of_replicas_up_to_the_partitions():
    release = Release(EVERYTHING)
    bounds = {
        each["spec"]["scaleTargetRef"]["name"]: (
            each["spec"]["minReplicaCount"],
            each["spec"]["maxReplicaCount"],
        )
        for each in release.all("ScaledObject")
    }
    assert bounds == {f"ionowatch-{role}": (1, 24) for role in ROLES[1:5]} | {"ionowatch-index": (2, 8)}
    for each in release.all("Deployment"):
        assert ("replicas" in each["spec"]) != (each["metadata"]["name"] in bounds)


def test_kedas_trigger_on_delay_passes_strict_validation():
    for each in (scaled := Release(PRODUCTION, {"autoscaling": {"enabled": True}}).all("ScaledObject")):
        validate(each, "1.37")
    assert [each["spec"]["triggers"][0]["type"] for each in scaled] == ["prometheus"] * 4


def test_a_role_can_be_stopped_under_keda():
    release = Release(EVERYTHING, {"roles": {"edit": {"replicas": 0}}})
    assert release.get("Deployment", "ionowatch-edit")["spec"]["replicas"] == 0
    assert "ionowatch-edit" not in [each["metadata"]["name"] for each in release.all("ScaledObject")]


def test_keda_logs_in_as_the_roles_do():
    release = Release(EVERYTHING)
    (trigger,) = release.get("ScaledObject", "ionowatch-index")["spec"]["triggers"]
    assert (
        trigger["metadata"].items()
        >= {"tls": "enable", "sasl": "plaintext", "lagThreshold": "1000000"}.items()
    )
    assert trigger["metadata"]["bootstrapServers"] == "a.example:9092,b.example:9094,[2001:db8::1]:9095"
    login = release.get("TriggerAuthentication", trigger["authenticationRef"]["name"])["spec"]
    assert {each["parameter"]: f"{each['name']}/{each['key']}" for each in login["secretTargetRef"]} == {
        "password": "42/true",
        "ca": "kafka/ca.crt",
        "cert": "kafka/user.pem",
        "key": "kafka/user.pem",
    }
    (user,) = login["configMapTargetRef"]
    assert (user["parameter"], release.get("ConfigMap", user["name"])["data"][user["key"]]) == (
        "username",
        "0123",
    )

    scaled = {"autoscaling": {"enabled": True, "prometheus": ""}}
    scram, plain = (
        Release(each, scaled).all("ScaledObject")[0]["spec"]["triggers"][0] for each in (PRODUCTION, TRIAL)
    )
    assert scram["metadata"]["sasl"] == "scram_sha512"
    assert "authenticationRef" not in plain and not plain["metadata"].keys() & {"tls", "sasl"}


def test_each_ingress_leads_to_its_port_of_query():
    release, found = Release(PRODUCTION), {}
    ports = {
        each["name"]: each["containerPort"]
        for each in release.pods()["query"]["spec"]["containers"][0]["ports"]
    }
    for ingress in release.all("Ingress"):
        (rule,) = ingress["spec"]["rules"]
        assert ingress["spec"]["tls"] == [{"hosts": [rule["host"]], "secretName": "ionowatch-tls"}]
        backend = rule["http"]["paths"][0]["backend"]["service"]
        service = release.get("Service", backend["name"])["spec"]
        (port,) = (each for each in service["ports"] if each["name"] == backend["port"]["name"])
        found[rule["host"]] = service["selector"][COMPONENT], ports[port["targetPort"]], port["appProtocol"]
    assert found == {
        "api.iono.example": ("query", 50051, "kubernetes.io/h2c"),
        "map.iono.example": ("query", 8080, "http"),
    }


def test_one_role_can_be_held_at_another_image():
    images = {name: pod["spec"]["containers"][0]["image"] for name, pod in Release(EVERYTHING).pods().items()}
    assert images.pop("ingest") == "registry.example:5000/iono/watch:1.9"
    assert set(images.values()) == {"registry.example:5000/iono/watch:1.10"}


@pytest.mark.parametrize(
    ("values", "phrases"),
    [
        (EVERYTHING, ["Set autoscaling.prometheus"]),
        (TRIAL, ["port-forward service/ionowatch-page 8080", "NO AUTHENTICATION", "SIMULATED"]),
        (
            PRODUCTION,
            ["https://map.iono.example/", "api.iono.example:443", "ionowatch-partners", "no restart"],
        ),
    ],
)
def test_the_notes_say_where_things_are(values, phrases):
    done = helm("install", "ionowatch", CHART, "--dry-run=client", values=[values])
    notes = done.stdout.partition("\nNOTES:\n")[2]
    assert [phrase for phrase in phrases if phrase not in notes] == [], done.stderr


@pytest.mark.parametrize(
    ("index", "has_tec"),
    [(None, True), ("roti, VTEC", True), (["all"], True), (["irregularity", "s4"], False)],
)
def test_the_backfill_gives_tec_wherever_live_data_does(index, has_tec):
    release = Release(PRODUCTION, {"settings": {"index": index} if index else {}})
    assert ("--tec" in release.pods()["backfill"]["spec"]["containers"][0]["args"]) == has_tec


def test_the_backfill_fetches_biases_only_if_asked():
    commands = [
        Release(each).pods()["backfill"]["spec"]["containers"][0]["args"] for each in (PRODUCTION, EVERYTHING)
    ]
    assert ["--fetch-biases" in each for each in commands] == [False, True]


def test_the_cache_has_a_limit_below_the_size_of_its_folder():
    args = Release(PRODUCTION).pods()["backfill"]["spec"]["containers"][0]["args"]
    (limit,) = (each.partition("=")[2] for each in args if each.startswith("--cache-limit"))
    assert parse_size(limit) == 7 * 2**30
