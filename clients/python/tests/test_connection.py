"""Failures, cancellation, replicas, TLS, tokens and the private server."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import grpc
import pytest
import trustme
from support import BINARY, DECAY, ENDLESS, LONG, Start, eventually, is_listening

import rubeola
from rubeola import v1

QUICK: dict[str, Any] = {"model": "logistic_seir", "skip_elasticities": True}
R0 = pytest.approx(2 * 0.2 * 0.75 / 0.22**2)


@pytest.fixture
def no_pauses(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("rubeola._transport.PAUSES", (0.001,))


def test_a_server_that_is_down(start: Start) -> None:
    server = start()
    server.kill()
    with rubeola.Client(server.address) as client:
        with pytest.raises(rubeola.UnavailableError, match=f"the server at {server.address} is unavailable"):
            client.compute_r0(QUICK)
        with pytest.raises(TimeoutError):
            client.simulate(DECAY, [1], timeout=0.1)


def test_a_server_that_dies_in_a_stream(start: Start) -> None:
    server = start()
    with rubeola.Client(server.address) as client, pytest.raises(rubeola.CutStreamError, match="cut before its end"):
        client.simulate(DECAY, LONG, progress=lambda _: server.kill())


def test_leaving_a_stream_cancels_it(start: Start) -> None:
    server = start()
    with rubeola.Client(server.address) as client:
        for _ in client.simulate_stream(DECAY, LONG):
            break
        assert eventually(lambda: server.calls("Simulate", "CANCELLED") == 1)


def test_an_interrupt_cancels_a_call(start: Start) -> None:
    def interrupt(_: object) -> None:
        raise KeyboardInterrupt

    server = start()
    with rubeola.Client(server.address) as client:
        with pytest.raises(KeyboardInterrupt):
            client.sweep(ENDLESS, progress=interrupt)
        assert eventually(lambda: server.calls("Sweep", "CANCELLED") == 1)


def test_deadline(start: Start) -> None:
    with rubeola.Client(start().address, timeout=0.3) as client:
        with pytest.raises(rubeola.DeadlineExceededError):
            client.sweep(ENDLESS)
        assert client.compute_r0(QUICK, timeout=60).r0 == R0


def test_replicas_share_calls_and_cover_for_each_other(start: Start) -> None:
    first, second = start(), start()
    with rubeola.Client([first.address, second.address]) as client:
        for _ in range(10):
            client.compute_r0(QUICK)
        assert eventually(lambda: [server.calls("ComputeR0", "OK") for server in (first, second)] == [5, 5])
        with ThreadPoolExecutor(4) as pool:
            calls = [pool.submit(client.compute_r0, QUICK) for _ in range(400)]
            calls[20].result()
            first.kill()
            assert [call.result().r0 for call in calls] == [R0] * 400
        assert [len(client.simulate(DECAY, [1]).times) for _ in range(2)] == [1, 1]


def test_a_client_finds_a_restarted_server(start: Start) -> None:
    server = start()
    with rubeola.Client(server.address) as client:
        client.compute_r0(QUICK)
        server.kill()
        start(f"--grpc-address={server.address}")
        assert client.compute_r0(QUICK).r0 == R0


def test_tokens(start: Start, tmp_path: Path) -> None:
    (tmp_path / "tokens").write_text("a-token-for-the-tests\n")
    server = start(f"--token-file={tmp_path / 'tokens'}")
    with rubeola.Client(server.address, token="a-token-for-the-tests\n") as client:
        assert client.simulate(DECAY, [1]).summary.rows == 1
    for token in (None, "another"):
        with rubeola.Client(server.address, token=token) as client, pytest.raises(rubeola.RubeolaError) as caught:
            client.compute_r0(QUICK)
        assert caught.value.code == "UNAUTHENTICATED"


@pytest.mark.usefixtures("no_pauses")
def test_mutual_tls(start: Start, tmp_path: Path) -> None:
    authority, ca, pair = trustme.CA(), tmp_path / "ca.pem", tmp_path / "pair.pem"
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pair)
    server = start(f"--tls-cert={pair}", f"--tls-key={pair}", f"--tls-client-ca={ca}")
    with rubeola.Client(server.address, tls=rubeola.TLS(ca=ca, cert=pair, key=pair)) as client:
        assert client.compute_r0(QUICK).r0 == R0
    for tls in (False, rubeola.TLS(ca=ca), rubeola.TLS(cert=pair, key=pair)):
        with rubeola.Client(server.address, tls=tls) as client, pytest.raises(rubeola.UnavailableError):
            client.compute_r0(QUICK)


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"address": "localhost"}, "not HOST:PORT"),
        ({"address": "http://localhost:8080"}, "is a URL"),
        ({"address": []}, "at least one"),
        ({"token": "two\nlines"}, "printable ASCII"),
        ({"tls": rubeola.TLS(cert="cert.pem")}, "both cert and key"),
    ],
)
def test_bad_settings(settings: dict[str, Any], problem: str) -> None:
    with pytest.raises(ValueError, match=problem):
        rubeola.Client(**settings)


Script = Callable[[grpc.ServicerContext], Iterator[v1.SimulateResponse]]


def simulate_against(script: Script) -> rubeola.Simulation:
    """Calls a stand-in for the server, which misbehaves in ways that the real one does not."""
    handler: Any = grpc.unary_stream_rpc_method_handler(
        lambda _, context: script(context), response_serializer=v1.SimulateResponse.SerializeToString
    )
    with ThreadPoolExecutor(1) as pool:
        mock = grpc.server(
            pool, [grpc.method_handlers_generic_handler("rubeola.v1.ModelService", {"Simulate": handler})]
        )
        port = mock.add_insecure_port("127.0.0.1:0")
        mock.start()
        try:
            with rubeola.Client(f"127.0.0.1:{port}") as client:
                return client.simulate(DECAY, [1])
        finally:
            mock.stop(None)


def chunk(name: str = "I", rows: int = 1) -> v1.SimulateResponse:
    return v1.SimulateResponse(times=[1], series=[v1.Series(name=name, values=[2] * rows)])


END = v1.SimulateResponse(summary=v1.SimulationSummary(rows=1))


@pytest.mark.parametrize(
    ("messages", "problem"),
    [
        ([], "ended before its last message"),
        ([chunk()], "ended before its last message"),
        ([chunk(), END, chunk()], "went on after"),
        ([chunk(rows=2), END], "differ in length"),
        ([chunk(), chunk("S"), END], "columns changed"),
    ],
)
def test_a_malformed_stream_is_never_an_answer(messages: list[v1.SimulateResponse], problem: str) -> None:
    with pytest.raises(rubeola.CutStreamError, match=problem):
        simulate_against(lambda _: iter(messages))


@pytest.mark.parametrize("output_first", [False, True])
def test_retries_only_before_output(output_first: bool) -> None:
    attempts = []

    def flaky(context: grpc.ServicerContext) -> Iterator[v1.SimulateResponse]:
        attempts.append(context)
        context.send_initial_metadata(())
        if output_first:
            yield chunk()
        if len(attempts) < 3:
            context.abort(grpc.StatusCode.UNAVAILABLE, "draining")
        yield from (chunk(), END)

    if output_first:
        with pytest.raises(rubeola.CutStreamError, match="draining"):
            simulate_against(flaky)
    else:
        assert list(simulate_against(flaky)["I"]) == [2]
    assert len(attempts) == (1 if output_first else 3)


def test_local_takes_flags_and_stops_when_closed(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("RUBEOLA_TOKEN_FILE", "meant-for-another-server")
    with rubeola.local(binary=BINARY, max_rows=2) as client:
        assert client.address.startswith("127.0.0.1:")
        with pytest.raises(rubeola.RubeolaError, match="limit"):
            client.simulate(DECAY, [1, 2, 3])
    assert not is_listening(client.address)
    with pytest.raises(rubeola.RubeolaError, match="closed"):
        client.compute_r0(QUICK)


def test_local_says_why_it_did_not_start() -> None:
    with pytest.raises(rubeola.UnavailableError, match=r"did not start: .*--no-such-flag"):
        rubeola.local(binary=BINARY, no_such_flag=1)


@pytest.mark.parametrize("ending", ["pass", "os._exit(0)"])
def test_local_stops_with_its_process(ending: str) -> None:
    script = f"import os, rubeola; print(rubeola.local(binary={os.fspath(BINARY)!r}).address, flush=True); {ending}"
    address = subprocess.check_output([sys.executable, "-c", script], text=True).strip()
    assert eventually(lambda: not is_listening(address))
