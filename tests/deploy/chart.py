"""Renders the chart, and reads its pods as a kubelet would."""

import json
import os
import subprocess
import tomllib
from pathlib import Path

import yaml

from tests.deploy.local import Container, HttpProbe
from tests.paths import ROOT

CHART = ROOT / "helm" / "ionowatch"
TRIAL, PRODUCTION = CHART / "examples" / "trial.yaml", CHART / "examples" / "production.yaml"
EVERYTHING = Path(__file__).parent / "values" / "everything.yaml"

VALUES_FILES = {
    "trial": [TRIAL],
    "production": [PRODUCTION],
    "500 stations": [PRODUCTION, CHART / "examples" / "500-stations.yaml"],
    "2000 stations": [PRODUCTION, CHART / "examples" / "2000-stations.yaml"],
    "everything": [EVERYTHING],
}
ROLES = ("ingest", "edit", "detrend", "index", "store", "query")
COMPONENT = "app.kubernetes.io/component"


def helm(*arguments, values=()):
    """`values` are files, and last perhaps a dict. Helm has no cluster unless `arguments` name one."""
    files = [f"--values={'-' if isinstance(each, dict) else each}" for each in values]
    given = "".join(json.dumps(each) for each in values if isinstance(each, dict))
    line = [ROOT / ".tools/bin/helm", *arguments, *files]
    # Variables like HELM_KUBEAPISERVER and KUBERNETES_SERVICE_HOST would lead it to the user's own cluster.
    environ = {"HOME": os.environ.get("HOME", "/"), "KUBECONFIG": os.devnull}
    return subprocess.run(line, input=given, env=environ, capture_output=True, text=True, check=False)


class _Loader(yaml.CSafeLoader):
    def construct_mapping(self, node, deep=False):
        keys = [key.value for key, _ in node.value]
        assert len(set(keys)) == len(keys), f"a key stands twice among {keys}"
        return super().construct_mapping(node, deep)


class Release:
    def __init__(self, *values, name="ionowatch", namespace="ionowatch", upgrade=False):
        flags = ["--namespace", namespace, *["--is-upgrade"] * upgrade]
        done = helm("template", name, CHART, *flags, values=values)
        assert done.returncode == 0, done.stderr
        self.text, self.objects = done.stdout, list(filter(None, yaml.load_all(done.stdout, _Loader)))

    def all(self, kind):
        return [each for each in self.objects if each["kind"] == kind]

    def get(self, kind, name):
        (found,) = (each for each in self.all(kind) if each["metadata"]["name"] == name)
        return found

    def pods(self):
        """Each pod or template of pods, by its component. A test's is named like test-api."""
        found = {}
        for each in self.objects:
            spec = each.get("spec", {})
            if each["kind"] == "Pod":
                found["test-" + each["metadata"]["name"].rpartition("-")[2]] = each
            elif pod := spec.get("jobTemplate", each).get("spec", {}).get("template"):
                found[pod["metadata"]["labels"][COMPONENT]] = pod
        return found

    def files(self, pod, secrets=None):
        """What is mounted in its first container. With no `secrets`, a Secret's file holds NAME/KEY."""
        volumes, files = {each["name"]: each for each in pod["spec"]["volumes"]}, {}
        for mount in pod["spec"]["containers"][0]["volumeMounts"]:
            for source in volumes.get(mount["name"], {}).get("projected", {}).get("sources", []):
                if "configMap" in source:
                    texts = self.get("ConfigMap", source["configMap"]["name"])["data"]
                else:
                    name, items = source["secret"]["name"], source["secret"]["items"]
                    texts = {item["path"]: _secret(secrets, name, item["key"]) for item in items}
                files |= {f"{mount['mountPath']}/{path}": text for path, text in texts.items()}
        return files

    def settings(self, component):
        return tomllib.loads(self.files(self.pods()[component])["/etc/ionowatch/settings.toml"])

    def containers(self, secrets=None):
        """A pod's first container has the pod's name, and any other its own."""
        for name, pod in self.pods().items():
            for number, each in enumerate(pod["spec"]["containers"]):
                ports = {port["name"]: port["containerPort"] for port in each.get("ports", [])}
                gets = [each[key].get("httpGet") for key in each if key.endswith("Probe")]
                yield Container(
                    each["name"] if number else name,
                    [*each.get("command", ["ionowatch"]), *each.get("args", [])],
                    {variable["name"]: _value(variable, secrets) for variable in each.get("env", [])},
                    {} if number else self.files(pod, secrets),
                    tuple(mount["mountPath"] for mount in each["volumeMounts"]),
                    tuple(HttpProbe(ports[get["port"]], get["path"]) for get in gets if get),
                    tuple(self._hosts(pod, ports)) if ports else (),
                )

    def _hosts(self, pod, ports):
        for service in self.all("Service"):
            if service["spec"]["selector"].items() <= pod["metadata"]["labels"].items():
                assert all(ports[port["targetPort"]] == port["port"] for port in service["spec"]["ports"])
                yield service["metadata"]["name"]
                yield "{name}.{namespace}.svc".format(**service["metadata"])


def _secret(secrets, name, key):
    return f"{name}/{key}" if secrets is None else secrets[name][key]


def _value(variable, secrets):
    if "value" in variable:
        return variable["value"]
    return _secret(secrets, **variable["valueFrom"]["secretKeyRef"])


def selects(selector, labels):
    expressions = selector.get("matchExpressions", [])
    assert all(each["operator"] == "In" for each in expressions)
    return selector.get("matchLabels", {}).items() <= labels.items() and all(
        labels.get(each["key"]) in each["values"] for each in expressions
    )
