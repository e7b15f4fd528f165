"""Each manual's quick start runs from a fresh install outside the checkout."""

import os
import re
import shutil
import subprocess
import venv
from pathlib import Path

import pytest
from support import BINARY, ROOT, Server


def quick_start(manual: str, language: str) -> tuple[str, list[str]]:
    """Returns a manual's first example, and the output that its comments promise."""
    code = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / manual).read_text(encoding="utf-8"), re.S)[0]
    promised = re.findall(r"#> (.*)", code)
    assert promised
    return code, promised


@pytest.fixture(scope="module")
def python(tmp_path_factory: pytest.TempPathFactory) -> Path:
    home = tmp_path_factory.mktemp("venv")
    venv.create(home, with_pip=True)
    return home / "bin" / "python"


def install(python: Path, source: object) -> None:
    subprocess.run([python, "-m", "pip", "uninstall", "--quiet", "--yes", "rubeola"], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "--no-compile", str(source)], check=True)


def run_quick_start(python: Path, home: Path, path: Path) -> "subprocess.CompletedProcess[str]":
    code, _ = quick_start("python.md", "python")
    environment = {"PATH": str(path), "HOME": str(home), "MPLBACKEND": "Agg"}
    return subprocess.run([python, "-c", code], cwd=home, env=environment, capture_output=True, encoding="utf-8")


def assert_kept(run: "subprocess.CompletedProcess[str]", promised: list[str]) -> None:
    assert run.returncode == 0, run.stderr
    assert [line for line in promised if line not in run.stdout] == []


def test_wheel_needs_nothing_on_path(python: Path, tmp_path: Path) -> None:
    subprocess.run(["make", "wheel", f"WHEEL_DIR={tmp_path}"], cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("rubeola-*.whl")
    assert not wheel.name.endswith("-any.whl")
    install(python, wheel)
    assert_kept(run_quick_start(python, tmp_path, tmp_path), quick_start("python.md", "python")[1])


def test_git_url_uses_the_binary_on_path(python: Path, tmp_path: Path) -> None:
    clone = tmp_path / "clone"
    shutil.copytree(
        ROOT / "clients" / "python", clone / "clients" / "python", ignore=shutil.ignore_patterns(".*", "__pycache__")
    )
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-m", "Test"],
    ):
        subprocess.run(["git", "-c", "core.hooksPath=", "-c", "commit.gpgSign=false", *step], cwd=clone, check=True)
    install(python, f"git+{clone.as_uri()}#subdirectory=clients/python")
    assert "the rubeola command is not on PATH" in run_quick_start(python, tmp_path, tmp_path).stderr
    (tmp_path / "rubeola").symlink_to(BINARY)
    assert_kept(run_quick_start(python, tmp_path, tmp_path), quick_start("python.md", "python")[1])


def test_r_quick_start(r_library: Path, server: Server, tmp_path: Path) -> None:
    code, promised = quick_start("r.md", "r")
    assert "127.0.0.1:50051" in code
    (tmp_path / "start.R").write_text(code.replace("127.0.0.1:50051", server.address), encoding="utf-8")
    environment = os.environ | {"R_LIBS": str(r_library)}
    assert_kept(
        subprocess.run(["Rscript", "start.R"], cwd=tmp_path, env=environment, capture_output=True, text=True), promised
    )
