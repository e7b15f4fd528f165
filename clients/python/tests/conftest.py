"""Fixtures: the real server, and the R client installed beside it."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import matplotlib
import pytest
from support import BINARY, ROOT, Server, Start

import rubeola

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def server(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Server]:
    if not BINARY.is_file():
        pytest.exit(f"{BINARY} is missing; run `make test-python`", returncode=1)
    with Server(f"--database={tmp_path_factory.mktemp('jobs') / 'jobs.db'}") as shared:
        yield shared


@pytest.fixture(scope="session")
def client(server: Server) -> Iterator[rubeola.Client]:
    with rubeola.Client(server.address) as shared:
        yield shared


@pytest.fixture
def start() -> Iterator[Start]:
    """Starts servers of a test's own, with the given flags."""
    with ExitStack() as servers:
        yield lambda *flags: servers.enter_context(Server(*flags))


@pytest.fixture(scope="session")
def r_library(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A fresh library, outside the checkout, that holds the R package."""
    needs = ["Rscript", "-e", "library(RProtoBuf); library(curl); library(jsonlite)"]
    if not shutil.which("Rscript") or subprocess.run(needs, capture_output=True).returncode:
        absent = "R is absent, or lacks RProtoBuf, curl or jsonlite"
        pytest.fail(absent) if os.environ.get("REQUIRE_R") == "1" else pytest.skip(absent)
    library = tmp_path_factory.mktemp("r")
    subprocess.run(["R", "CMD", "INSTALL", f"--library={library}", ROOT / "clients" / "r"], cwd=library, check=True)
    return library
