"""Checks of the built image. pytest takes this file only by name, as `make test-image` gives it."""

import json
import os
import re
import shutil
import subprocess
from functools import partial
from importlib.metadata import distributions

import pytest

from ionowatch.cli.main import main
from ionowatch.cli.serve import ROLES
from tests.deploy.compose import ROOT, up
from tests.deploy.image import Image, RunningInside, buildah
from tests.pipeline.ingest.rtcm.streams import CAPTURES

pytestmark = pytest.mark.timeout(900)

BELE = (
    "bele_2024-010/BELE00BRA_R_20240100000_01D_30S_MO.crx.gz",
    "bele_2024-010/BRDC00IGS_R_20240100000_01D_MN.rnx.gz",
)
BELE_INSIDE = [f"/data/{name}" for name in BELE]
CSV = "BELE/2024-01-10.csv"


@pytest.fixture(scope="module")
def image():
    with Image("ionowatch") as opened:
        yield opened


@pytest.fixture(scope="module")
def mounts(data, tmp_path_factory):
    """A copy of the data that the image's user may read."""
    copy = shutil.copytree(data, tmp_path_factory.mktemp("real") / "data")
    subprocess.run(["chmod", "-R", "a+rX", copy], check=True)
    return {"/data": copy}


@pytest.fixture(scope="module")
def expected(data, tmp_path_factory):
    out = tmp_path_factory.mktemp("outside")
    assert main(["process", *(str(data / name) for name in BELE), "--out", str(out)]) == 0
    assert (out / CSV).read_text().count("\n") > 8000
    return (out / CSV).read_bytes()


def test_it_keeps_the_contract_of_the_chart(image, tmp_path):
    assert (image.config["Entrypoint"], image.config["User"]) == (["ionowatch"], "10001:10001")
    assert not image.config.get("Volumes")
    look = "id; command -v python curl cc; find / -xdev ! -type l -writable ! -path '/dev*' ! -path '/tmp/*'"
    found = buildah("run", image.container, "--", "bash", "-c", f"({look}) 2>/dev/null; true").stdout
    identity = "uid=10001(ionowatch) gid=10001(ionowatch) groups=10001(ionowatch)"
    assert found.splitlines() == [identity, "/opt/ionowatch/bin/python", "/tmp"]
    assert "Read-only file system" in image.run(["touch", "/opt/x"], tmp_path, user="0:0")[1]


def test_it_holds_the_pinned_dependencies_and_no_installer(image):
    def named(name):
        return re.sub(r"[-_.]", "-", name).lower()

    pins = dict(line.split("==") for line in (ROOT / "constraints.txt").read_text().split())
    folders = [*map(str, image.root.glob("opt/ionowatch/lib/*/site-packages"))]
    found = {named(each.name): each.version for each in distributions(path=folders)}
    assert found.pop("ionowatch") and {"numba", "faust-streaming"} <= found.keys()
    assert found.items() <= {named(name): version for name, version in pins.items()}.items()


def test_nothing_of_the_builds_secrets_is_left(image):
    described = json.dumps(image.description)
    secret = os.environ["IONOWATCH_TEST_SECRET"]
    assert secret not in described and "://" not in described and "PIP_" not in json.dumps(image.config)
    search = subprocess.run(
        ["grep", "-rlF", "-D", "skip", secret, image.root], capture_output=True, text=True
    )
    assert (search.returncode, search.stdout) == (1, "")
    assert not [*image.root.rglob("pip.conf"), *image.root.rglob("ca.pem"), *image.root.glob("source")]


def test_process_gives_the_same_csv_as_outside_and_compiles_nothing(image, mounts, expected, tmp_path):
    tmp_path.chmod(0o1777)
    volumes = [f"--volume={mounts['/data']}:/data:ro", f"--volume={tmp_path}:/tmp"]
    done = buildah(
        "run", *volumes, image.container, "--", *image.config["Entrypoint"], "process", *BELE_INSIDE
    )
    assert (tmp_path / "results" / CSV).read_bytes() == expected
    assert (tmp_path / "results" / CSV).stat().st_uid == 10001
    assert "compiling" not in done.stderr and image.compiled_in(tmp_path) == []


def test_another_processor_and_user_on_a_read_only_root_compile_nothing(image, mounts, expected, tmp_path):
    """QEMU plays a processor of 2008, with no AVX. Some clusters give each project a user of its own."""
    options = {"mounts": mounts | {"/qemu": shutil.which("qemu-x86_64-static")}, "user": "1000650000:0"}
    python = ["/qemu", "-cpu", "Nehalem", "/opt/ionowatch/bin/python"]
    asking = "import llvmlite.binding as it; print(it.get_host_cpu_name())"
    assert image.run([*python, "-c", asking], tmp_path, **options) == (0, "nehalem\n")
    status, said = image.run([*python, "-m", "ionowatch", "process", *BELE_INSIDE], tmp_path, **options)
    assert status == 0, said
    assert (tmp_path / "results" / CSV).read_bytes() == expected
    assert "compiling" not in said and image.compiled_in(tmp_path) == []


def test_a_kernel_that_is_not_in_the_cache_is_noticed_and_still_works(image, mounts, tmp_path):
    inspect = ["ionowatch", "inspect", "/data/formats/obs2/demo.10o"]
    status, said = image.run(inspect, tmp_path, mounts=mounts, env={"NUMBA_CPU_NAME": "x86-64"})
    assert status == 0 and image.compiled_in(tmp_path), said


def test_no_real_file_of_any_format_needs_another_kernel(image, mounts, tmp_path):
    """One process takes them all, to save their starts."""
    data = mounts["/data"]
    files = [*data.glob("formats/*/*")]
    folders = [path for path in data.glob("*_20*") if not path.name.startswith("pru1")]  # it has no position
    lines = [["inspect", f"/data/{path.relative_to(data)}"] for path in files]
    lines += [["inspect", f"/data/rtcm/{name}", f"--date={at[:10]}"] for name, (at, _) in CAPTURES.items()]
    lines += [["process", f"/data/{path.name}", "--jobs=1"] for path in folders]
    lines += [["process", "/data/rtcm/week-rollover-STR24.rtcm3", "--date=2018-07-14"]]
    script = f"from ionowatch.cli.main import main\nprint([line for line in {lines} if main(line)])"
    status, said = image.run(["python", "-c", script], tmp_path, mounts=mounts)
    assert (status, said.splitlines()[-1]) == (0, "[]") and files and folders
    assert image.compiled_in(tmp_path) == []


def test_it_draws_tables_charts_and_maps_in_several_processes(image, mounts, tmp_path):
    line = ["ionowatch", "process", "/data/tlse_2024-001_1hz", "/data/areq_2010-015_1hz", "--index=roti"]
    status, said = image.run([*line, "--jobs=2", "--tables", "--plots", "--maps"], tmp_path, mounts=mounts)
    assert status == 0, said
    assert {".csv", ".txt", ".png", ".nc"} <= {path.suffix for path in (tmp_path / "results").rglob("*")}
    assert image.compiled_in(tmp_path) == []


def test_the_compose_services_run_in_it_and_none_compiles(image, mounts, expected, tmp_path):
    with up(tmp_path, partial(RunningInside, image)) as stack:
        stack.live_map()
        assert all(json.loads(stack.page(f"/geography/{it}")) for it in ("outlines/fine", "equator/2024"))

        for role in ROLES:  # a state that is restored is another input to the kernels
            assert stack.running[role].stop() == 0
            stack.start(role)
        for role in ROLES:
            stack.until_healthy(role)
        stack.live_map()

        kafka, job = f"--kafka={stack.running['kafka'].ip}:9092", tmp_path / "backfill"
        status, said = image.run(
            ["ionowatch", "backfill", *BELE_INSIDE, kafka, "--partitions=4"], job, mounts=mounts
        )
        assert status == 0, said
        with stack.client() as client:
            rows = [*client.series("roti", "2024-01-10", "2024-01-11", stations="BELE")]
        assert len(rows) == expected.count(b",roti,")

    used = [job, *(each.root / "tmp" for each in stack.machine.started if each.container.name != "kafka")]
    assert {tmp: compiled for tmp in used if (compiled := image.compiled_in(tmp))} == {}
