"""Helm installs, upgrades and rolls back the chart on a real API server, under Pod Security `restricted`."""

import pytest

from tests.deploy.chart import CHART, COMPONENT, PRODUCTION, ROLES, TRIAL
from tests.deploy.control_plane import control_plane
from tests.release.rig import released_file, released_paths
from tests.waiting import wait_for

pytestmark = pytest.mark.timeout(600)

WAIT = "--wait", "--wait-for-jobs", "--timeout=4m"


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    with control_plane(tmp_path_factory.mktemp("kubernetes")) as started:
        yield started


@pytest.fixture(scope="module")
def released_chart(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    for path in released_paths("helm/ionowatch"):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(released_file(path))
    return folder / "helm/ionowatch"


class Site:
    """One release of the chart, in a namespace of its own."""

    def __init__(self, plane, namespace):
        self.plane, self.namespace = plane, namespace
        plane.add_restricted_namespace(namespace)

    def attempt(self, command, *words, values=()):
        return self.plane.helm(command, "ionowatch", *words, f"--namespace={self.namespace}", values=values)

    def helm(self, command, *words, values=()):
        done = self.attempt(command, *words, values=values)
        assert done.returncode == 0, done.stderr
        assert "PodSecurity" not in done.stderr
        return done.stdout

    def kubectl(self, *words):
        done = self.plane.kubectl(*words, f"--namespace={self.namespace}")
        assert done.returncode == 0, done.stderr

    def scale(self, role, count):
        self.kubectl("scale", f"deployment/ionowatch-{role}", f"--replicas={count}")

    def list(self, kind, api="api/v1"):
        return self.plane.call(f"/{api}/namespaces/{self.namespace}/{kind}")["items"]

    def counts(self):
        """The roles that don't have exactly one replica."""
        counts = {
            _component(each): each["spec"]["replicas"] for each in self.list("deployments", "apis/apps/v1")
        }
        assert counts.keys() == set(ROLES)
        return {role: count for role, count in counts.items() if count != 1}

    def pods(self):
        return [each for each in self.list("pods") if _component(each) in ROLES]

    def tags(self):
        return {each["spec"]["containers"][0]["image"].rpartition(":")[2] for each in self.pods()}

    def pod_names(self):
        return {each["metadata"]["name"] for each in self.pods()}


def _component(manifest):
    return manifest["metadata"]["labels"].get(COMPONENT)


def replicas(**counts):
    return {"roles": {role: {"replicas": count} for role, count in counts.items()}}


def test_the_namespace_refuses_a_pod_that_is_not_restricted(plane):
    plane.add_restricted_namespace("control")
    done = plane.kubectl("run", "plain", "--image=none", "--namespace=control")
    assert 'violates PodSecurity "restricted' in done.stderr and done.returncode


def test_the_trial_installs_passes_its_tests_and_uninstalls(plane):
    site = Site(plane, "trial")
    site.helm("install", CHART, *WAIT, values=[TRIAL])
    assert {_component(each) for each in site.list("pods")} == {*ROLES, "setup", "kafka", "clickhouse"}
    assert site.helm("test").count("Succeeded") == 2
    site.helm("uninstall")
    wait_for(lambda: not site.pods())


def test_the_release_upgrades_and_rolls_back_with_its_own_values(plane, released_chart):
    site, values = Site(plane, "production"), released_chart / "examples/production.yaml"
    site.helm("install", released_chart, *WAIT, values=[values, {"image": {"tag": "old"}}])
    site.helm("upgrade", CHART, *WAIT, values=[values, {"image": {"tag": "new"}}])
    wait_for(lambda: site.tags() == {"new"})
    jobs = {each["metadata"]["name"]: each["status"] for each in site.list("jobs", "apis/batch/v1")}
    assert jobs["ionowatch-setup"]["succeeded"] == 1

    site.kubectl("create", "job", "--from=cronjob/ionowatch-backfill", "backfill-now")
    wait_for(lambda: "backfill" in map(_component, site.list("pods")))

    site.helm("rollback", "1", *WAIT)
    wait_for(lambda: site.tags() == {"old"})
    assert site.counts() == {"query": 2}


def test_a_count_that_another_set_stands_through_upgrades(plane, released_chart):
    site = Site(plane, "scaled")
    values = [released_chart / "examples/production.yaml"]
    site.helm("install", released_chart, values=values)
    site.scale("query", 4)
    site.kubectl("autoscale", "deployment/ionowatch-index", "--min=3", "--max=5")
    wait_for(lambda: site.counts() == {"index": 3, "query": 4})
    refused = site.attempt("upgrade", released_chart, "--no-hooks", values=values)
    assert "conflict" in refused.stderr and ".spec.replicas" in refused.stderr

    notes = site.helm("upgrade", CHART, "--no-hooks", "--reuse-values", values=[replicas(edit=2)])
    assert site.counts() == {"edit": 2, "index": 3, "query": 4}
    assert "index stays at 3" in notes and "query stays at 4" in notes and "edit stays" not in notes

    site.scale("query", 5)
    site.helm("upgrade", CHART, "--no-hooks", values=[PRODUCTION])
    assert site.counts() == {"index": 3, "query": 5}
    site.scale("query", 6)
    site.helm("rollback", "3", "--no-hooks")
    assert site.counts() == {"edit": 2, "index": 3, "query": 6}


def test_a_new_count_in_the_values_is_never_passed_over(plane):
    site, values = Site(plane, "changed"), [PRODUCTION, replicas(store=0)]
    site.helm("install", CHART, values=[PRODUCTION])
    site.scale("store", 2)
    assert ".spec.replicas" in site.attempt("upgrade", CHART, "--no-hooks", values=values).stderr
    site.helm("upgrade", CHART, "--no-hooks", "--force-conflicts", values=values)
    assert site.counts() == {"store": 0, "query": 2}
    site.helm("upgrade", CHART, "--no-hooks", values=[PRODUCTION, {"autoscaling": {"enabled": True}}])
    assert site.counts() == {"query": 2}


@pytest.mark.parametrize("server_side", ["true", "false"])  # Helm 3 applies on the client's side
def test_keda_takes_over_a_count_with_no_dip(plane, server_side):
    site, flag = Site(plane, f"keda-{server_side}"), f"--server-side={server_side}"
    scaled = [PRODUCTION, replicas(index=3) | {"autoscaling": {"enabled": True}}]
    site.helm("install", CHART, flag, values=[PRODUCTION, replicas(index=3)])
    site.helm("upgrade", CHART, "--no-hooks", flag, values=scaled)
    assert site.counts() == {"index": 3, "query": 2}
    site.scale("index", 5)  # through the subresource that KEDA's autoscaler uses
    site.scale("edit", 2)
    site.helm("upgrade", CHART, "--no-hooks", flag, values=scaled)
    assert site.counts() == {"edit": 2, "index": 5, "query": 2}


def test_a_changed_secret_is_mounted_whole_and_replaces_no_pod(plane):
    site = Site(plane, "secrets")
    site.kubectl("create", "secret", "generic", "ionowatch-partners", "--from-literal=partners.txt=staff old")
    site.helm("install", CHART, *WAIT, values=[PRODUCTION])
    before = site.pod_names()
    site.kubectl(
        "patch", "secret/ionowatch-partners", '--patch={"stringData": {"partners.txt": "staff new"}}'
    )
    site.helm("upgrade", CHART, "--no-hooks", *WAIT, values=[PRODUCTION])
    assert site.pod_names() == before and len(before) == 7
    # The kubelet never updates a file that is mounted by a subPath.
    mounts = [mount for each in site.pods() for mount in each["spec"]["containers"][0]["volumeMounts"]]
    assert {key for mount in mounts for key in mount} == {"name", "mountPath", "readOnly"}
