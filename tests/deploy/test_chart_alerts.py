"""Prometheus raises each alert on the fault that it is for, and none on a healthy release."""

import json
import re
import subprocess

import pytest

from tests.deploy.chart import PRODUCTION, ROLES, ROOT, Release
from tests.deploy.prometheus import panels_of, rules_of

MINUTES = 50 * 60  # over the two days that one rule looks back


def steady(value):
    return f"{value}x{MINUTES}"


def ending(before, *last):
    """`before`, and then the last hour."""
    assert len(last) == 60
    return (
        (f"_x{MINUTES - 59}" if before == "_" else f"{before}x{MINUTES - 60}")
        + " "
        + " ".join(map(str, last))
    )


def turning(before, after, minutes_ago):
    return ending(before, *[before] * (60 - minutes_ago), *[after] * minutes_ago)


def ready(role):
    return f'ionowatch_ready{{role="{role}"}}'


AGE = 'ionowatch_epoch_age_seconds{role="query",station="A"}'
DROPPED = 'ionowatch_dropped_epochs_total{role="ingest",station="A"}'
EXPIRED = 'ionowatch_expired_messages_total{role="edit"}'
LETTERS = 'ionowatch_dead_letters_total{role="edit"}'
STARTED = 'process_start_time_seconds{role="index"}'
DELAY = 'ionowatch_delay_seconds{role="index",lane="live"}'
SILENT = 'ionowatch_station_silent{role="query",station="A",reason="no orbits"}'
QUICK = 'ionowatch_latency_seconds_bucket{role="query",le="10.0"}'
UNPOSTED = 'ionowatch_unposted_alerts{role="query"}'
BACKFILLED = 'ionowatch_stored_rows_total{role="store",lane="backfill"}'
DOWN = 'ionowatch_stream_state{station="Z",state="backing off"}'

HEALTHY = {
    **{ready(role): steady(1) for role in ROLES},
    **dict.fromkeys((EXPIRED, LETTERS, UNPOSTED), steady(0)),
    AGE: steady(1),
    STARTED: steady(1000),
    DELAY: steady(3),
    DELAY.replace("live", "backfill"): steady(9000),
    **{QUICK.replace("10.0", limit): f"0+60x{MINUTES}" for limit in ("10.0", "30.0", "+Inf")},
    'ionowatch_stream_state{station="A",state="live"}': steady(1),
    'ionowatch_stream_state{station="B",state="relaying"}': steady(1),
    BACKFILLED: f"5x1500 9x{MINUTES - 1501}",
}

CASES = {
    "all is well": ({}, []),
    "a short restart": ({ready("edit"): turning(1, 0, 3), STARTED: turning(1000, 2000, 3)}, []),
    "a role is not ready": ({ready("store"): turning(1, 0, 7)}, ["RoleDown"]),
    "a role is gone": ({ready("edit"): turning(1, "_", 12)}, ["RoleDown"]),
    "one of two is not ready": (
        {'ionowatch_ready{role="edit",pod="b"}': turning(1, 0, 20)},
        ["ReplicaNotReady"],
    ),
    "no station is heard": ({AGE: turning(1, 500, 12)}, ["NoData"]),
    "a first drop": ({DROPPED: turning("_", 40, 5)}, ["DataLost"]),
    "a further drop": ({DROPPED: turning(40, 41, 5)}, ["DataLost"]),
    "an old drop": ({DROPPED: turning("_", 40, 45)}, []),
    "messages expired before the first scrape": ({EXPIRED: turning("_", 7, 5)}, ["DataLost"]),
    "a dead letter": ({LETTERS: turning(0, 1, 5)}, ["DeadLetters"]),
    "a crash loop": ({STARTED: ending(1000, *(1000 + each // 10 for each in range(60)))}, ["Restarting"]),
    "over a minute behind": ({DELAY: turning(3, 65, 8)}, ["Lagging"]),
    "behind for a moment": ({DELAY: turning(3, 200, 3)}, []),
    "a silent station": ({SILENT: turning("_", 1, 2)}, ["StationSilent"]),
    "it gives values again": ({SILENT: ending("_", *[1] * 57, "stale", "_", "_")}, []),
    "slow values": ({QUICK: steady(0)}, ["Slow"]),
    "a third of the streams": ({DOWN: turning("_", 1, 35)}, ["StreamsDown"]),
    "the webhook": ({UNPOSTED: turning(0, 2, 20)}, ["WebhookStuck"]),
    "the backfill stopped": ({BACKFILLED: steady(5)}, ["BackfillMissing"]),
    "it never ran": ({BACKFILLED: "_"}, ["BackfillMissing"]),
    "its first run": ({BACKFILLED: turning("_", 5, 30)}, []),
    "a new install": ({BACKFILLED: "_", ready("store"): turning("_", 1, 59)}, []),
}


@pytest.fixture(scope="module")
def release():
    return Release(PRODUCTION)


def check(release, tmp_path, series, **expectations):
    ours = '{namespace="ionowatch",job="ionowatch",'
    given = [{"series": name.replace("{", ours), "values": each} for name, each in series.items()]
    test = {"interval": "1m", "input_series": given, **expectations}
    (tmp_path / "rules.yml").write_text(json.dumps(release.all("PrometheusRule")[0]["spec"]))
    (tmp_path / "test.yml").write_text(
        json.dumps({"rule_files": ["rules.yml"], "evaluation_interval": "2m", "tests": [test]})
    )
    done = subprocess.run(
        ["promtool", "test", "rules", "test.yml"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("case", CASES)
def test_it_raises(case, release, tmp_path):
    changes, alerts = CASES[case]
    firing = {
        "expr": 'group by (alertname) (ALERTS{alertstate="firing",namespace="ionowatch"})',
        "eval_time": f"{MINUTES}m",
        "exp_samples": [{"labels": f'{{alertname="Ionowatch{name}"}}', "value": 1} for name in alerts],
    }
    check(release, tmp_path, HEALTHY | changes, promql_expr_test=[firing])


def test_a_silence_is_one_alert_that_names_the_station_the_system_and_the_reason(release, tmp_path):
    series = [SILENT.replace("}", more) for more in (',pod="a"}', ',pod="b"}', ',system="E"}')]
    labels = {"namespace": "ionowatch", "job": "ionowatch", "severity": "warning"}
    description = "See IonowatchStationSilent in docs/operator/kubernetes/alerts.md of ionowatch."
    alerts = [
        {
            "exp_labels": labels | {"station": "A", "reason": "no orbits"} | more,
            "exp_annotations": {"summary": summary, "description": description},
        }
        for more, summary in (
            ({}, "A gives no values: no orbits."),
            ({"system": "E"}, "A gives no values of system E: no orbits."),
        )
    ]
    raised = {"alertname": "IonowatchStationSilent", "eval_time": "2m", "exp_alerts": alerts}
    check(release, tmp_path, dict.fromkeys(series, "1x2"), alert_rule_test=[raised])


def test_keda_sees_the_longest_live_delay_among_a_roles_ready_replicas(tmp_path):
    release = Release(PRODUCTION, {"autoscaling": {"enabled": True}})
    series = {}
    for role, pod, is_ready, delay_s in (("index", "a", 1, 0), ("index", "b", 1, 60), ("store", "c", 0, 900)):
        labels = f'role="{role}",pod="{pod}"'
        series[f"ionowatch_ready{{{labels}}}"] = f"{is_ready}x2"
        series[f'ionowatch_delay_seconds{{{labels},lane="live"}}'] = f"{delay_s}x2"
        series[f'ionowatch_delay_seconds{{{labels},lane="backfill"}}'] = "5000x2"
    answers = []
    for role, samples in (("index", [{"labels": "{}", "value": 60}]), ("store", [])):
        (trigger,) = release.get("ScaledObject", f"ionowatch-{role}")["spec"]["triggers"]
        assert (trigger["metricType"], trigger["metadata"]["threshold"]) == ("Value", "15")
        answers.append({"expr": trigger["metadata"]["query"], "eval_time": "2m", "exp_samples": samples})
    check(release, tmp_path, series, promql_expr_test=answers)
    assert not release.all("TriggerAuthentication")


def test_each_alert_has_a_case_here_and_a_section_in_the_guide(release):
    names = {rule["alert"] for rule in rules_of(release)}
    assert {f"Ionowatch{name}" for _, alerts in CASES.values() for name in alerts} == names
    assert (
        set(
            re.findall(r"^## (Ionowatch\w+)", (ROOT / "docs/operator/kubernetes/alerts.md").read_text(), re.M)
        )
        == names
    )


def test_what_is_turned_off_raises_nothing():
    rules = rules_of(
        Release(PRODUCTION, {"roles": {"ingest": {"replicas": 0}}, "backfill": {"networks": []}})
    )
    assert not {"IonowatchNoData", "IonowatchBackfillMissing"} & {rule["alert"] for rule in rules}
    assert {rule["labels"]["role"] for rule in rules if rule["alert"] == "IonowatchRoleDown"} == set(
        ROLES[1:]
    )


def test_the_panels_fill_the_grid(release):
    places = [(panel["gridPos"]["y"], panel["gridPos"]["x"]) for panel in panels_of(release)]
    assert places == [(y, x) for y in range(0, 48, 8) for x in (0, 8, 16)]
