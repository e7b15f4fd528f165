"""Connections, and calls that take turns among replicas and are retried."""

import itertools
import os
import random
import re
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc
from google.protobuf.message import Message

from rubeola._errors import DeadlineExceededError, RubeolaError, malformed, translate
from rubeola.v1.jobs_pb2_grpc import JobServiceStub
from rubeola.v1.service_pb2_grpc import ModelServiceStub

# About 1.5 s in all: enough for a replica to be replaced, and short enough to report a wrong address promptly.
PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)

CHANNEL_OPTIONS = (
    ("grpc.service_config", '{"loadBalancingConfig": [{"round_robin": {}}]}'),
    ("grpc.service_config_disable_resolution", 1),
    # The server's limits bound a result; gRPC's default of 4 MB would refuse a large plan.
    ("grpc.max_receive_message_length", -1),
    # A refusal names every fault, in trailers.
    ("grpc.max_metadata_size", 1 << 24),
    # Quicker than the default of a second, so that retries find a restarted server.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # A new client must not inherit the backoff of one that found the server down.
    ("grpc.use_local_subchannel_pool", 1),
    # Pings notice a machine that vanished during a long silent call.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
)


@dataclass(frozen=True, kw_only=True)
class TLS:
    """The PEM files of an encrypted connection.

    `ca` is the authority that signed the server's certificate; by default the public ones are trusted.
    `cert` and `key` identify this client to a server that asks for mutual TLS.
    """

    ca: str | os.PathLike[str] | None = None
    cert: str | os.PathLike[str] | None = None
    key: str | os.PathLike[str] | None = None


def _credentials(tls: TLS) -> grpc.ChannelCredentials:
    if (tls.cert is None) != (tls.key is None):
        raise ValueError("mutual TLS needs both cert and key")
    return grpc.ssl_channel_credentials(_read_pem(tls.ca), _read_pem(tls.key), _read_pem(tls.cert))


def _read_pem(path: str | os.PathLike[str] | None) -> bytes | None:
    if path is None:
        return None
    content = Path(path).read_bytes()
    if b"-----BEGIN " not in content:
        raise ValueError(f"{path} is not a PEM file")
    return content


class _Replica:
    """One address. gRPC itself balances among the servers behind a DNS name."""

    def __init__(self, address: str, credentials: grpc.ChannelCredentials | None) -> None:
        if address.startswith(("http://", "https://")):
            raise ValueError(f"the address {address!r} is a URL; give the gRPC port as HOST:PORT")
        if not re.fullmatch(r"\S+:\d+|\w+://.+|unix:.+", address):
            raise ValueError(f"the address {address!r} is not HOST:PORT")
        loopback = re.fullmatch(r"(localhost|127\.[\d.]+|\[::1]):\d+", address)
        options = (*CHANNEL_OPTIONS, ("grpc.enable_http_proxy", 0 if loopback else 1))
        self.address = address
        self.channel = (
            grpc.insecure_channel(address, options)
            if credentials is None
            else grpc.secure_channel(address, credentials, options)
        )
        self.methods = vars(ModelServiceStub(self.channel)) | vars(JobServiceStub(self.channel))


class Transport:
    """Makes calls by their RPC's name. It is safe to share among threads."""

    def __init__(self, address: str | Sequence[str], token: str | None, tls: bool | TLS, timeout: float | None) -> None:
        addresses = [member.strip() for member in (address.split(",") if isinstance(address, str) else address)]
        if not addresses:
            raise ValueError("give at least one address")
        if token is not None and not re.fullmatch(r"[!-~]+", token.strip()):
            raise ValueError("a token must be printable ASCII without spaces")
        credentials = _credentials(TLS() if tls is True else tls) if tls else None
        self.address = ",".join(addresses)
        self._replicas = [_Replica(member, credentials) for member in addresses]
        self._metadata = () if token is None else (("authorization", f"Bearer {token.strip()}"),)
        self._timeout = timeout
        # Short-lived processes would otherwise all call the first replica.
        self._turns = itertools.count(random.randrange(len(addresses)))
        self._closed = False

    def close(self) -> None:
        self._closed = True
        for replica in self._replicas:
            replica.channel.close()

    def unary(self, method: str, request: Message, timeout: float | None = None) -> Any:
        for replica, remaining in self._attempts(timeout):
            try:
                return replica.methods[method](request, timeout=remaining, metadata=self._metadata)
            except grpc.RpcError as error:
                failure = translate(error, self.address)
                if failure.code != "UNAVAILABLE":
                    break
        raise failure

    def stream(
        self, method: str, request: Message, is_last: Callable[[Any], bool], timeout: float | None
    ) -> Generator[Any, None, None]:
        """Yields a call's messages up to the one that completes it, or raises. Closing it cancels the call."""
        for replica, remaining in self._attempts(timeout):
            call = replica.methods[method](request, timeout=remaining, metadata=self._metadata)
            begun = False
            try:
                for message in call:
                    begun = True
                    # The last message counts only once the call's status has confirmed it.
                    if is_last(message):
                        if next(call, None) is not None:
                            raise malformed("the stream went on after its last message")
                        yield message
                        return
                    yield message
                raise malformed("the stream ended before its last message")
            except grpc.RpcError as error:
                failure = translate(error, replica.address if begun else self.address, begun=begun)
                if begun or failure.code != "UNAVAILABLE":
                    break
            finally:
                call.cancel()
        raise failure

    def _attempts(self, timeout: float | None) -> Iterator[tuple[_Replica, float | None]]:
        """Yields each replica in turn with the time left, and pauses whenever all have been tried.

        gRPC's own retry policy would give up once headers had arrived, though a stream may send those long
        before its first message.
        """
        if self._closed:
            raise RubeolaError("the client is closed", "CANCELLED")
        timeout = self._timeout if timeout is None else timeout
        deadline = None if timeout is None or timeout == float("inf") else time.monotonic() + timeout
        first = next(self._turns) % len(self._replicas)
        for pause in (0, *PAUSES):
            if pause:
                if deadline is not None and time.monotonic() + pause >= deadline:
                    raise DeadlineExceededError(
                        f"the call ran out of time while the server at {self.address} was unavailable",
                        "DEADLINE_EXCEEDED",
                    )
                time.sleep(pause * random.uniform(0.75, 1.25))
            for replica in self._replicas[first:] + self._replicas[:first]:
                yield replica, None if deadline is None else deadline - time.monotonic()
