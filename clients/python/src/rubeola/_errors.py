"""The exceptions, and the one place where gRPC's errors become them."""

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2


class RubeolaError(Exception):
    """A call failed. `code` is the name of its gRPC status, such as "FAILED_PRECONDITION"."""

    def __init__(self, message: str, code: str = "UNKNOWN") -> None:
        super().__init__(message)
        self.code = code


class InvalidRequestError(RubeolaError, ValueError):
    """The request was refused. `faults` holds a (field, problem) pair for everything wrong with it."""

    def __init__(self, faults: Iterable[tuple[str, str]]) -> None:
        self.faults = list(faults)
        super().__init__("\n".join(f"{field}: {problem}" for field, problem in self.faults), "INVALID_ARGUMENT")

    @property
    def field(self) -> str:
        """The path of the first faulty field, such as model.custom.flows[0].rate."""
        return self.faults[0][0]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.faults,)


class UnavailableError(RubeolaError, ConnectionError):
    """No server could take the call, even after retries."""


class CutStreamError(RubeolaError, ConnectionError):
    """An answer began but did not arrive whole."""


class DeadlineExceededError(RubeolaError, TimeoutError):
    """The call ran out of time, and the server has stopped working on it."""


class RubeolaWarning(UserWarning):
    """Something to know before trusting a result, such as a search that did not converge."""


def warn(note: str) -> None:
    """Issues a warning at the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    warnings.warn(note, RubeolaWarning, stacklevel=level)


def malformed(cause: str) -> CutStreamError:
    """Reports a stream that gRPC delivered without error but that is not a whole answer."""
    return CutStreamError(f"the answer is incomplete: {cause}", "DATA_LOSS")


def translate(error: grpc.RpcError, address: str, *, begun: bool = False) -> RubeolaError:
    """Returns the exception for a failed call. `begun` says that part of its answer had arrived."""
    code, message = error.code().name, error.details() or ""
    if code == "INVALID_ARGUMENT":
        return InvalidRequestError(_faults(error) or [("request", message)])
    if code == "DEADLINE_EXCEEDED":
        return DeadlineExceededError(f"the call ran out of time: {message}", code)
    if begun and code in ("UNAVAILABLE", "ABORTED"):
        return CutStreamError(f"the answer from {address} was cut before its end: {message}", code)
    if code == "UNAVAILABLE":
        return UnavailableError(f"the server at {address} is unavailable: {message}", code)
    return RubeolaError(f"{code}: {message}", code)


def _faults(error: grpc.RpcError) -> list[tuple[str, str]]:
    trailers: Any = error.trailing_metadata() or ()
    status = status_pb2.Status.FromString(dict(trailers).get("grpc-status-details-bin", b""))
    faults: list[tuple[str, str]] = []
    for detail in status.details:
        bad = error_details_pb2.BadRequest()
        if detail.Unpack(bad):
            faults += [(violation.field, violation.description) for violation in bad.field_violations]
    return faults
