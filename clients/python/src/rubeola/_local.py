"""A private server in a child process."""

import atexit
import json
import os
import shutil
import subprocess
import tempfile
import threading
from importlib import metadata
from pathlib import Path
from typing import IO

from rubeola._client import Client
from rubeola._errors import UnavailableError
from rubeola._streams import ProgressOption

START_SECONDS = 60
STOP_SECONDS = 5


def local(
    *,
    binary: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    progress: ProgressOption | None = None,
    **flags: object,
) -> Client:
    """Starts a server on a free loopback port and returns its client.

    The server stops when the client is closed or this process ends, however it ends.

    Args:
        binary: The `rubeola` command. By default it is the one that came with this package, or else the one on PATH.
        timeout: As in `Client`.
        progress: As in `Client`.
        flags: Flags of `rubeola serve`, such as `database="jobs.db"` or `max_rows=10**9`.
    """
    settings = {"grpc_address": "127.0.0.1:0", "http_address": "off", "log_level": "warn", "exit_with_stdin": True}
    arguments = [
        f"--{name.replace('_', '-')}={value}" for name, value in (settings | flags).items() if value is not None
    ]
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            [os.fspath(binary or _find_binary()), "serve", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            # Settings meant for a shared server, such as its tokens or database, are not for this one.
            env={name: value for name, value in os.environ.items() if not name.startswith("RUBEOLA_")},
            # Ctrl-C should cancel a call, and leave the server running.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        owner = os.getpid()

        def stop() -> None:
            atexit.unregister(stop)
            if os.getpid() == owner:  # A forked child leaves its parent's server alone.
                _stop(process)

        atexit.register(stop)
        try:
            client = Client(_read_address(process, log), timeout=timeout, progress=progress)
        except BaseException:
            stop()
            raise
    client._resources.callback(stop)
    return client


def _find_binary() -> str:
    try:
        installed = metadata.files("rubeola") or []
    except metadata.PackageNotFoundError:
        installed = []
    bundled = [Path(str(file.locate())) for file in installed if file.name in ("rubeola", "rubeola.exe")]
    found = next((str(path) for path in bundled if path.is_file()), None) or shutil.which("rubeola")
    if found is None:
        raise FileNotFoundError(
            "the rubeola command is not on PATH and did not come with this package; "
            "install the wheel that `make wheel` builds, or pass binary="
        )
    return found


def _read_address(process: "subprocess.Popen[bytes]", log: IO[bytes]) -> str:
    """Waits for the line in which the server gives its addresses."""
    assert process.stdout is not None
    watchdog = threading.Timer(START_SECONDS, process.kill)
    watchdog.start()
    try:
        return str(json.loads(process.stdout.readline())["grpc_address"])
    except (ValueError, KeyError, TypeError):
        _stop(process)
        log.seek(0)
        cause = log.read().decode(errors="replace").strip() or f"it ended with status {process.returncode}"
        raise UnavailableError(f"the local server did not start: {cause}", "UNAVAILABLE") from None
    finally:
        watchdog.cancel()


def _stop(process: "subprocess.Popen[bytes]") -> None:
    for pipe in (process.stdin, process.stdout):
        if pipe is not None:
            pipe.close()
    # A forked child may still hold standard input open.
    process.terminate()
    try:
        process.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
