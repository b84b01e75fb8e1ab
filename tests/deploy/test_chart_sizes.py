"""The chart's sizes follow from the costs that docs/operator/sizing.md gives."""

import re

import pytest

from tests.deploy.chart import PRODUCTION, ROLES, ROOT, VALUES_FILES, Release

GUIDE = (ROOT / "docs/operator/sizing.md").read_text(encoding="utf-8")
MARGIN, BUSY_CORES = 1.5, 0.5
UNITS = {"m": 0.001, "": 1, "Mi": 2**20 / 1e6, "Gi": 2**30 / 1e6}


def row(name):
    (cells,) = re.findall(rf"^\| {name} \|(.*)\|$", GUIDE, re.MULTILINE)
    return [cell.strip() for cell in cells.split("|")]


def use(unit, role, stations):
    own, more = (
        float(row(f"{unit} {words}")[ROLES.index(role)].replace(",", ""))
        for words in ("with no station", "for 1,000 stations more")
    )
    return own + more * stations / 1000


def amount(quantity):
    number, unit = re.fullmatch(r"(\d+)(\D*)", quantity).groups()
    return int(number) * UNITS[unit]


@pytest.mark.parametrize("stations", [130, 500, 2000])
def test_each_role_requests_what_its_share_of_the_stations_takes(stations):
    release = Release(
        *VALUES_FILES.get(f"{stations} stations", [PRODUCTION, {"roles": {"query": {"replicas": 1}}}])
    )
    _, partitions, replicas = row(f"{stations:,}")
    assert release.settings("index")["cluster"]["partitions"] == int(partitions)
    for role, count in zip(ROLES, map(int, replicas.split(",")), strict=True):
        assert (
            release.get("Deployment", f"ionowatch-{role}")["spec"]["replicas"] == count <= int(partitions) / 2
        )
        share = stations if role == "query" else stations / count
        resources = release.pods()[role]["spec"]["containers"][0]["resources"]
        for key, unit, step in (("cpu", "Cores", 0.05), ("memory", "MB", 68)):
            requested, limit = (amount(resources[kind][key]) for kind in ("requests", "limits"))
            assert -1e-9 <= requested - MARGIN * use(unit, role, share) < step, (role, key)
            assert limit >= 2 * use(unit, role, share), (role, key)
        assert role == "query" or use("Cores", role, share) <= BUSY_CORES
