"""A real server in a child process, and requests that the tests share."""

import json
import os
import socket
import subprocess
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[3]
BINARY = Path(os.environ.get("RUBEOLA_BINARY", ROOT / "bin" / "rubeola"))
HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))

# One request of each kind, by name: the command that takes it, and the request.
REQUESTS: dict[str, dict[str, Any]] = json.loads((Path(__file__).parent / "requests.json").read_text(encoding="utf-8"))
METHODS = {
    "simulate": "simulate",
    "r0": "compute_r0",
    "fit": "fit",
    "control": "optimize_control",
    "equilibria": "find_equilibria",
    "thresholds": "find_thresholds",
    "sweep": "sweep",
}

# I(t) = 100 exp(-rate t), and `cases` is what leaves it.
DECAY: dict[str, Any] = {
    "custom": {
        "time_unit": "month",
        "compartments": ["I"],
        "parameters": {"rate": 0.1},
        "flows": [{"source": "I", "rate": "rate * I", "name": "cases"}],
    },
    "initial_state": {"I": 100},
}

# Far more rows than fit in the buffers between server and client.
LONG = {"stop": 100, "step": 2e-5}

# A sweep that computes for many minutes.
ENDLESS: dict[str, Any] = {
    "model": {"seasonal_seir": {}},
    "design": "sobol",
    "samples": 500_000,
    "factors": [{"name": "vaccine_coverage", "lower": 0.1, "upper": 0.5}],
    "measures": [{"kind": "total", "output": "cases"}],
    "times": {"stop": 24_000, "step": 24_000},
}


def request(name: str) -> dict[str, Any]:
    return dict(REQUESTS[name]["request"])


def answer(client: Any, name: str) -> Any:
    return getattr(client, METHODS[REQUESTS[name]["command"]])(**request(name))


class Server:
    def __init__(self, *flags: str) -> None:
        ports = ["--grpc-address=127.0.0.1:0", "--http-address=127.0.0.1:0"]
        command = [str(BINARY), "serve", *ports, "--exit-with-stdin", "--log-level=error", *flags]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._process.stdout
        addresses = json.loads(self._process.stdout.readline())
        self.address: str = addresses["grpc_address"]
        self.url = f"http://{addresses['http_address']}"

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def kill(self) -> None:
        if self._process.returncode is None:
            self._process.kill()
            self._process.communicate()

    def calls(self, method: str, code: str) -> int:
        """Returns how many calls of a method have ended with a status, by the server's own count."""
        with HTTP.open(f"{self.url}/metrics") as response:
            lines = response.read().decode().splitlines()
        labels = ("rubeola_calls_total{", f'{method}"', f'code="{code}"')
        return sum(int(line.split()[-1]) for line in lines if all(label in line for label in labels))


Start = Callable[..., Server]


def eventually(condition: Callable[[], object]) -> bool:
    deadline = time.monotonic() + 30
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


def is_listening(address: str) -> bool:
    host, _, port = address.rpartition(":")
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0
