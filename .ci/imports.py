"""Imports every module of the installed ionowatch, and starts a stage as far as it goes with no broker."""

import importlib
import pkgutil
import socket
import subprocess
import sys
from importlib.resources import files

import ionowatch

for module in pkgutil.walk_packages(ionowatch.__path__, "ionowatch."):
    if module.name != "ionowatch.__main__":
        importlib.import_module(module.name)
if not (files("ionowatch") / "py.typed").is_file():
    sys.exit("py.typed is missing.")

# A stage that has loaded its libraries calls on Kafka. This socket stands where that would be.
with socket.create_server(("127.0.0.1", 0)) as broker:
    broker.settimeout(300)
    line = [
        sys.executable,
        "-m",
        "ionowatch",
        "serve",
        "edit",
        "--kafka",
        f"127.0.0.1:{broker.getsockname()[1]}",
    ]
    with subprocess.Popen([*line, "--probes", "127.0.0.1:0"], stderr=subprocess.PIPE, text=True) as stage:
        try:
            broker.accept()[0].close()
        except TimeoutError:
            stage.kill()
            sys.exit(f"`serve edit` never called on Kafka:\n{stage.communicate()[1]}")
        stage.kill()
