"""Background jobs."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from support import BINARY, DECAY, ENDLESS, Start, answer, request

import rubeola

KINDS = {"fit": "fit", "control": "control", "prcc": "sweep", "ensemble": "ensemble"}


def test_a_batch_gives_the_direct_answers(client: rubeola.Client) -> None:
    jobs = client.jobs.submit([{"name": name, kind: request(name)} for name, kind in KINDS.items()])
    assert [job.name for job in client.jobs.list(batch=jobs[0].batch, page_size=3)] == list(KINDS)
    for job in jobs:
        result, direct = client.jobs.wait(job.id), answer(client, job.name)
        assert type(result) is type(direct)
        assert result.to_dict() == direct.to_dict()
    assert [job.state for job in client.jobs.watch(jobs[0])] == ["succeeded"]
    assert sum(len(chunk.samples) for chunk in client.jobs.result_stream(jobs[2])) == 64
    assert client.jobs.request(jobs[2]).sweep.samples == 64


def test_a_dated_fit_keeps_its_dates_for_any_client(client: rubeola.Client) -> None:
    cases = pd.Series([26, 19, 14, 11], pd.period_range("2019-03", periods=4, freq="M"))
    job = client.jobs.submit({"fit": {"model": DECAY, "observations": cases, "estimate": "rate"}})
    assert client.jobs.wait(job.id).to_pandas("series").equals(client.fit(DECAY, cases, "rate").to_pandas("series"))
    command = [str(BINARY), "jobs", "wait", job.id, "--server", client.address, "--table", "fitted", "--format", "csv"]
    assert "2019-03" in subprocess.check_output(command, text=True)


def test_keys(client: rubeola.Client) -> None:
    study = {"sweep": request("grid")}
    first, again, other, another = (client.jobs.submit(study, key=key).id for key in ("k", "k", None, None))
    assert first == again
    assert len({first, other, another}) == 3


def test_a_refusal_names_the_job(client: rubeola.Client) -> None:
    with pytest.raises(rubeola.InvalidRequestError) as caught:
        client.jobs.submit([{"sweep": request("grid")}, {"fit": request("fit") | {"estimate": "bta"}}])
    assert caught.value.field.startswith("jobs[1].fit.estimate[0]")


def test_timeout_cancel_and_delete(client: rubeola.Client) -> None:
    job = client.jobs.submit({"sweep": ENDLESS})
    with pytest.raises(TimeoutError):
        client.jobs.wait(job, timeout=0.2)
    assert client.jobs.get(job).state in ("queued", "running")
    assert client.jobs.cancel(job).state == "cancelled"
    assert job.id in [listed.id for listed in client.jobs.list(state="cancelled")]
    with pytest.raises(rubeola.RubeolaError, match="cancelled"):
        client.jobs.wait(job)
    client.jobs.delete(job)
    with pytest.raises(rubeola.RubeolaError, match="NOT_FOUND"):
        client.jobs.get(job)


def test_a_watch_outlasts_a_restart(start: Start, tmp_path: Path) -> None:
    database = f"--database={tmp_path / 'jobs.db'}"
    server = start(database)
    with rubeola.Client(server.address) as client, ThreadPoolExecutor(1) as pool:
        states = client.jobs.watch(client.jobs.submit({"sweep": ENDLESS}), timeout=120)
        job = next(states)
        server.kill()
        rest = pool.submit(list, states)
        with rubeola.Client(start(database, f"--grpc-address={server.address}").address) as other:
            other.jobs.cancel(job)
        assert rest.result()[-1].state == "cancelled"


def test_a_server_without_a_database_says_so(start: Start) -> None:
    with rubeola.Client(start().address) as client, pytest.raises(rubeola.RubeolaError, match="--database"):
        client.jobs.get("any")
