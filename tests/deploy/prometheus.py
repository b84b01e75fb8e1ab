"""Prometheus, told what its operator would tell it for the chart's ServiceMonitor."""

import json
import subprocess
import urllib.parse
from contextlib import contextmanager

from tests.clickhouse_server import free_port, listens
from tests.deploy.chart import COMPONENT, selects
from tests.run.cluster.processes import fetch
from tests.waiting import wait_for


def rules_of(release):
    return [rule for group in release.all("PrometheusRule")[0]["spec"]["groups"] for rule in group["rules"]]


def panels_of(release):
    (text,) = release.get("ConfigMap", "ionowatch-dashboard")["data"].values()
    return json.loads(text)["panels"]


@contextmanager
def scraping(release, ips, folder):
    """Gives a function that evaluates PromQL. It scrapes each second, whatever the interval."""
    (monitor,) = release.all("ServiceMonitor")
    (endpoint,) = monitor["spec"]["endpoints"]
    targets = []
    for service in release.all("Service"):
        for port in service["spec"]["ports"]:
            if (
                selects(monitor["spec"]["selector"], service["metadata"]["labels"])
                and port["name"] == endpoint["port"]
            ):
                role = service["spec"]["selector"][COMPONENT]
                labels = {"namespace": service["metadata"]["namespace"], "pod": f"{role}-0"}
                labels["__meta_kubernetes_pod_label_app_kubernetes_io_component"] = role
                targets.append({"targets": [f"{ips[role]}:{port['port']}"], "labels": labels})
    job = {
        "job_name": "monitor",
        "scrape_interval": "1s",
        "metrics_path": endpoint["path"],
        "static_configs": targets,
    }
    text = json.dumps({"scrape_configs": [job | {"relabel_configs": endpoint["relabelings"]}]})
    folder.mkdir()
    (folder / "prometheus.yml").write_text(
        text.replace("targetLabel", "target_label").replace("sourceLabels", "source_labels")
    )
    port = free_port()

    def evaluate(query):
        status, body = fetch(port, f"/api/v1/query?{urllib.parse.urlencode({'query': query})}")
        assert status == 200, body
        return json.loads(body)["data"]["result"]

    # Debian's build has other default paths than the makers'.
    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--log.level=error"]
    with subprocess.Popen(
        ["prometheus", f"--web.listen-address=127.0.0.1:{port}", *flags], cwd=folder
    ) as server:
        try:
            wait_for(lambda: listens(port) and fetch(port, "/-/ready")[0] == 200)
            yield evaluate
        finally:
            server.kill()
