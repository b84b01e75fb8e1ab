"""examples/trial.yaml runs, from its caster to a gRPC query."""

from datetime import timedelta

import pytest

from ionowatch.client import Client
from tests.deploy.archive import YESTERDAY
from tests.deploy.chart import TRIAL, Release
from tests.deploy.trial import roles_of, running_trial

pytestmark = pytest.mark.timeout(600)


def test_it_runs_and_helm_test_tells_when_it_does_not(tmp_path):
    release = Release(TRIAL, {"trial": {"caster": {"stations": 2}}})
    with running_trial(release.containers(), tmp_path) as machine:
        roles = roles_of(machine)
        with Client(roles["query"].ip) as client:

            def stored():
                return {row["station"] for row in client.series("roti", YESTERDAY, YESTERDAY + timedelta(3))}

            machine.until(lambda: client.labels() and stored() == {"SIM1", "SIM2"})
            machine.until(lambda: client.map("roti"))
        assert "<html" in roles["query"].get(8080, "/")[1]
        assert machine.complete("test-ready").count(": ready\n") == 6
        assert "v1 simulated" in machine.complete("test-api")

        assert [each.stop() for each in roles.values()] == [0] * 6
        assert "refused" in machine.complete("test-ready", status=8)
        machine.complete("test-api", status=1)
