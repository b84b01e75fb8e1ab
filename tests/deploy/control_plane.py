"""Kubernetes' own etcd, API server and controllers on loopback, with a stand-in for the kubelet."""

import json
import secrets
import ssl
import subprocess
import threading
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager, suppress

import pytest
import trustme

from tests.clickhouse_server import free_port, listens
from tests.deploy.chart import helm
from tests.paths import ROOT
from tests.waiting import wait_for

PROGRAMS = ROOT / ".tools/kubernetes/bin"
_CONTROLLERS = "deployment,replicaset,statefulset,job,serviceaccount,garbagecollector,disruption"
_OPERATORS_KINDS = {
    "keda.sh/v1alpha1": ("ScaledObject", "TriggerAuthentication"),
    "monitoring.coreos.com/v1": ("PrometheusRule", "ServiceMonitor"),
}


class ControlPlane:
    """A client of the server that `control_plane` starts. kubectl and Helm are told of no other."""

    def __init__(self, folder):
        self.folder, self.port, self.token = folder, free_port(), secrets.token_hex()
        self.url, self.kubeconfig = f"https://127.0.0.1:{self.port}", folder / "kubeconfig"
        authority = trustme.CA()
        authority.cert_pem.write_to_path(folder / "ca.pem")
        issued = authority.issue_cert("127.0.0.1")
        issued.cert_chain_pems[0].write_to_path(folder / "server.pem")
        issued.private_key_pem.write_to_path(folder / "key.pem")
        (folder / "tokens.csv").write_text(f"{self.token},admin,admin,system:masters\n")
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "clusters": [{"name": "own", "cluster": {"server": self.url, "certificate-authority": "ca.pem"}}],
            "users": [{"name": "own", "user": {"token": self.token}}],
            "contexts": [{"name": "own", "context": {"cluster": "own", "user": "own"}}],
            "current-context": "own",
        }
        self.kubeconfig.touch(0o600)
        self.kubeconfig.write_text(json.dumps(config))
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}),
            urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=folder / "ca.pem")),
        )

    def call(self, path, body=None, method=None):
        kind = "application/merge-patch+json" if method == "PATCH" else "application/json"
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": kind}
        request = urllib.request.Request(self.url + path, body and json.dumps(body).encode(), headers)
        request.method = method or request.get_method()
        with self._opener.open(request, timeout=60) as answer:
            return json.load(answer)

    def has(self, path):
        with suppress(OSError):
            return self.call(path)

    def kubectl(self, *words):
        line = [PROGRAMS / "kubectl", f"--kubeconfig={self.kubeconfig}", *words]
        return subprocess.run(line, env={"HOME": self.folder}, capture_output=True, text=True, check=False)

    def helm(self, *words, values=()):
        return helm(*words, f"--kubeconfig={self.kubeconfig}", values=values)

    def add_restricted_namespace(self, name):
        labels = {f"pod-security.kubernetes.io/{mode}": "restricted" for mode in ("enforce", "warn")}
        self.call("/api/v1/namespaces", {"metadata": {"name": name, "labels": labels}})
        wait_for(lambda: self.has(f"/api/v1/namespaces/{name}/serviceaccounts/default"))


@contextmanager
def control_plane(folder):
    if not (PROGRAMS / "kube-apiserver").exists():
        pytest.skip("Kubernetes is not installed. Run .ci/kubernetes.")
    plane = ControlPlane(folder)
    etcd, peer = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
    with ExitStack() as stack:

        def start(program, **flags):
            line = [PROGRAMS / program, *(f"--{key.replace('_', '-')}={each}" for key, each in flags.items())]
            log = stack.enter_context((folder / f"{program}.log").open("w"))
            process = subprocess.Popen(line, cwd=folder, env={}, stdout=log, stderr=log)
            stack.enter_context(process)
            stack.callback(process.kill)

        def logs():
            return "\n".join(each.read_text()[-2000:] for each in folder.glob("*.log"))

        start(
            "etcd",
            listen_client_urls=etcd,
            advertise_client_urls=etcd,
            listen_peer_urls=peer,
            initial_advertise_peer_urls=peer,
            initial_cluster=f"default={peer}",
        )
        wait_for(lambda: listens(int(etcd.rpartition(":")[2])), explain=logs)
        start(
            "kube-apiserver",
            etcd_servers=etcd,
            bind_address="127.0.0.1",
            advertise_address="127.0.0.1",
            secure_port=plane.port,
            endpoint_reconciler_type="none",
            tls_cert_file="server.pem",
            tls_private_key_file="key.pem",
            token_auth_file="tokens.csv",
            authorization_mode="RBAC",
            service_account_issuer=plane.url,
            service_account_key_file="key.pem",
            service_account_signing_key_file="key.pem",
            service_cluster_ip_range="10.0.0.0/24",
        )
        wait_for(lambda: plane.has("/api/v1/namespaces/default"), explain=logs)
        _define_operators_kinds(plane)
        start(
            "kube-controller-manager",
            kubeconfig=plane.kubeconfig,
            secure_port=0,
            leader_elect="false",
            controllers=f"{_CONTROLLERS},horizontalpodautoscaling",
            kube_api_qps=200,
        )
        stopping = threading.Event()
        kubelet = threading.Thread(target=_report_pods_well, args=(plane, stopping))
        kubelet.start()
        stack.callback(kubelet.join)
        stack.callback(stopping.set)
        yield plane


def _define_operators_kinds(plane):
    """Let the server take the operators' objects, whatever their fields. Other tests check those."""
    schema = {"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": True}}
    for api, kinds in _OPERATORS_KINDS.items():
        group, version = api.split("/")
        for kind in kinds:
            plural = f"{kind.lower()}s"
            spec = {
                "group": group,
                "scope": "Namespaced",
                "names": {"kind": kind, "plural": plural},
                "versions": [{"name": version, "served": True, "storage": True, "schema": schema}],
            }
            definition = {"metadata": {"name": f"{plural}.{group}"}, "spec": spec}
            plane.call("/apis/apiextensions.k8s.io/v1/customresourcedefinitions", definition)
            wait_for(lambda path=f"/apis/{api}/{plural}": plane.has(path))


def _report_pods_well(plane, stopping):
    """Mark each admitted pod as ready, or as succeeded if it is meant to end. No container runs."""
    ready = {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}
    while not stopping.wait(0.2):
        for pod in plane.call("/api/v1/pods?fieldSelector=status.phase=Pending")["items"]:
            status = ready if pod["spec"]["restartPolicy"] == "Always" else {"phase": "Succeeded"}
            path = "/api/v1/namespaces/{namespace}/pods/{name}/status".format(**pod["metadata"])
            with suppress(urllib.error.HTTPError):  # it was deleted meanwhile
                plane.call(path, {"status": status}, "PATCH")
