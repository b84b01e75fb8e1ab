"""Every Python example in the last release's manual runs on this code."""

import re

import pytest
import trustme

from tests.release.rig import released_file, released_paths

pytestmark = [pytest.mark.release, pytest.mark.timeout(900)]
EXAMPLES = {
    f"{path} {number}": code
    for path in released_paths("README.md", "docs")
    if path.endswith(".md")
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", released_file(path), re.DOTALL), 1)
}


@pytest.fixture(scope="module")
def work(released, data, tmp_path_factory):
    """The files that the examples name. The release makes them."""
    folder = tmp_path_factory.mktemp("examples")
    released.ionowatch(
        "simulate",
        "--out",
        "my/folder",
        "--stations",
        "3",
        "--hours",
        "5",
        cwd=folder,
    )
    released.ionowatch("process", "my/folder", "--index", "roti", "--jobs", "1", "--maps", cwd=folder)
    real = data / "bele_2024-010", "--station", "BELE", "--index", "roti", "--out", "real"
    released.ionowatch("process", *real, "--store", "store", "--jobs", "1", cwd=folder)
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    partner = authority.issue_cert("partner")
    partner.cert_chain_pems[0].write_to_path(folder / "partner.pem")
    partner.private_key_pem.write_to_path(folder / "partner.key")
    return folder


def test_the_examples_are_found():
    assert len(EXAMPLES) == 9


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name, current, work):
    code = EXAMPLES[name]
    if not (server := re.search(r'"([\w.]+:50051)"', code)):
        current.python(code, cwd=work)
        return
    words = ["--demo"] if "subscribe" in code else ["--store", "store"]
    if "ca_file" in code:
        words += ["--tls-cert-file", "server.pem", "--tls-client-ca-file", "ca.pem"]
    with current.up(*words, cwd=work) as address:
        client = current._replace(env=current.env | {"IONOWATCH_TOKEN": "any"})
        said = client.python(code.replace(server[1], address), cwd=work)
    assert said and "It ended" not in said
