"""The client of ModelService."""

from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing
from typing import Any, TypeVar

from rubeola import _streams, v1
from rubeola._calendar import Clock
from rubeola._jobs import Jobs
from rubeola._progress import has_audience
from rubeola._record import Record, view
from rubeola._requests import Catalog, ModelLike, build, gather
from rubeola._results import ControlPlan, Equilibria, Fit, Reproduction, Simulation, Sweep, Thresholds
from rubeola._streams import ProgressOption
from rubeola._transport import TLS, Transport

R = TypeVar("R", bound=Record[Any])


class Client:
    """Calls one Rubeola server or a set of replicas. Threads may share it.

    Each call takes a model and then the other fields of its request by name. The model is a dict, a built-in
    model's name, a `v1.Model` or a fit's `model`. A whole request may stand in its place. Each call also takes
    `timeout`, and the long ones `progress`, in place of the client's own.

    The `_stream` methods yield an answer's messages as they come. They end with the last one or raise, and leaving
    the loop cancels the call.

    Args:
        address: HOST:PORT, or several. Calls take turns among them, and among the addresses of a DNS name. A call
            that finds its server unavailable is tried again, as long as none of its answer has arrived.
        token: A bearer token. Without `tls` it travels in the clear.
        tls: True to encrypt and trust the public authorities, or the files to use.
        timeout: The seconds that a call may take, retries included. By default there is no limit.
        progress: Whether long calls show a bar, or a function that receives each `Progress`. By default they
            show one in a terminal or a notebook.
    """

    def __init__(
        self,
        address: str | Sequence[str] = "127.0.0.1:50051",
        *,
        token: str | None = None,
        tls: bool | TLS = False,
        timeout: float | None = None,
        progress: ProgressOption | None = None,
    ) -> None:
        self._transport = Transport(address, token, tls, timeout)
        self._catalog = Catalog(self._transport)
        self._progress = has_audience() if progress is None else progress
        self._resources = ExitStack()
        self.jobs = Jobs(self._transport, self._catalog, self._progress)

    @property
    def address(self) -> str:
        """The server's address, or the replicas' with commas between."""
        return self._transport.address

    def close(self) -> None:
        """Ends the calls in progress, and stops the server if `local` started it."""
        self._transport.close()
        self._resources.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.address!r})"

    def list_models(self, *, timeout: float | None = None) -> list[Record[v1.ModelDescription]]:
        """Describes the built-in models."""
        return [view(model) for model in self._transport.unary("ListModels", v1.ListModelsRequest(), timeout).models]

    def describe_model(
        self, model: ModelLike | v1.DescribeModelRequest, *, timeout: float | None = None
    ) -> Record[v1.ModelDescription]:
        """Gives a model's equations, parameters, outputs, citation and initial state."""
        request = build(v1.DescribeModelRequest, model, {})
        return Record(self._transport.unary("DescribeModel", request, timeout).description)

    def compute_r0(
        self, model: ModelLike | v1.ComputeR0Request, *, timeout: float | None = None, **fields: Any
    ) -> Reproduction:
        """Can it spread? Gives R0 and its elasticities. See `v1.ComputeR0Request` for the fields."""
        request = build(v1.ComputeR0Request, model, fields)
        return _answer(Reproduction, self._transport.unary("ComputeR0", request, timeout), Clock())

    def find_equilibria(
        self, model: ModelLike | v1.FindEquilibriaRequest, *, timeout: float | None = None, **fields: Any
    ) -> Equilibria:
        """Where does it settle? Gives steady states and cycles. See `v1.FindEquilibriaRequest` for the fields."""
        request = build(v1.FindEquilibriaRequest, model, fields)
        clock = self._catalog.clock(request.model, timeout)
        return _answer(Equilibria, self._transport.unary("FindEquilibria", request, timeout), clock)

    def find_thresholds(
        self,
        model: ModelLike | v1.FindThresholdsRequest,
        parameters: str | Sequence[str] | None = None,
        *,
        timeout: float | None = None,
        **fields: Any,
    ) -> Thresholds:
        """What eliminates it? Moves `parameters` from `lower` to `upper`. See `v1.FindThresholdsRequest`."""
        request = build(v1.FindThresholdsRequest, model, {"parameters": parameters, **fields})
        answer = _answer(Thresholds, self._transport.unary("FindThresholds", request, timeout), Clock())
        answer._parameters = " = ".join(request.parameters)
        return answer

    def simulate(
        self,
        model: ModelLike | v1.SimulateRequest,
        times: Any = None,
        *,
        timeout: float | None = None,
        progress: ProgressOption | None = None,
        **fields: Any,
    ) -> Simulation:
        """What will happen? `times` is the rows' times, or a dict of stop and step. See `v1.SimulateRequest`."""
        request = build(v1.SimulateRequest, model, {"times": times, **fields})
        return self._whole(Simulation, "Simulate", request, timeout, progress)

    def simulate_stream(
        self, model: ModelLike | v1.SimulateRequest, times: Any = None, *, timeout: float | None = None, **fields: Any
    ) -> Generator[Simulation, None, None]:
        """Yields `simulate`'s rows chunk by chunk, in constant memory. The last chunk has `summary`."""
        return self._stream("Simulate", build(v1.SimulateRequest, model, {"times": times, **fields}), timeout)

    def fit(
        self,
        model: ModelLike | v1.FitRequest,
        observations: Any = None,
        estimate: Any = None,
        *,
        timeout: float | None = None,
        progress: ProgressOption | None = None,
        **fields: Any,
    ) -> Fit:
        """What do my data say? Estimates parameters, given as names or with bounds. See `v1.FitRequest`.

        `observations` is one of these, or a list of them:

        - a Series or DataFrame with dates, in which each column is named after the output that it observes;
        - a dict with such `data`, and any of `output`, `noise` and the other fields of `v1.Observations`. There
          `period` ("week", "month" and so on) and `dates_mark` ("start" or "end") say what dates leave unclear;
        - a `v1.Observations`, or a dict of its fields.

        A count is dated at the end of its period. Time 0 is 1 January of the first year, or the date `origin`.
        """
        given = gather(v1.FitRequest, model, {"observations": observations, "estimate": estimate, **fields})
        request, clock = self._catalog.fit(given, timeout)
        return self._whole(Fit, "Fit", request, timeout, progress, clock)

    def fit_stream(
        self,
        model: ModelLike | v1.FitRequest,
        observations: Any = None,
        estimate: Any = None,
        *,
        timeout: float | None = None,
        **fields: Any,
    ) -> Generator[Record[v1.FitResponse], None, None]:
        """Yields `fit`'s updates. Each has `progress`, except the last, which has `result`."""
        given = gather(v1.FitRequest, model, {"observations": observations, "estimate": estimate, **fields})
        request, clock = self._catalog.fit(given, timeout)
        return self._stream("Fit", request, timeout, clock)

    def optimize_control(
        self,
        model: ModelLike | v1.OptimizeControlRequest,
        times: Any = None,
        *,
        timeout: float | None = None,
        progress: ProgressOption | None = None,
        **fields: Any,
    ) -> ControlPlan:
        """What should we do? Sets `controls` to minimise `burden` plus cost. See `v1.OptimizeControlRequest`."""
        request = build(v1.OptimizeControlRequest, model, {"times": times, **fields})
        return self._whole(ControlPlan, "OptimizeControl", request, timeout, progress)

    def optimize_control_stream(
        self,
        model: ModelLike | v1.OptimizeControlRequest,
        times: Any = None,
        *,
        timeout: float | None = None,
        **fields: Any,
    ) -> Generator[Record[v1.OptimizeControlResponse], None, None]:
        """Yields `optimize_control`'s updates. Each has `progress`, except the last, which has `result`."""
        request = build(v1.OptimizeControlRequest, model, {"times": times, **fields})
        return self._stream("OptimizeControl", request, timeout)

    def sweep(
        self,
        model: ModelLike | v1.SweepRequest,
        *,
        timeout: float | None = None,
        progress: ProgressOption | None = None,
        **fields: Any,
    ) -> Sweep:
        """What matters most? Takes `measures` over a `design` of `factors`. See `v1.SweepRequest`."""
        return self._whole(Sweep, "Sweep", build(v1.SweepRequest, model, fields), timeout, progress)

    def sweep_stream(
        self, model: ModelLike | v1.SweepRequest, *, timeout: float | None = None, **fields: Any
    ) -> Generator[Sweep, None, None]:
        """Yields `sweep`'s samples chunk by chunk, in constant memory. The last chunk has `summary`."""
        return self._stream("Sweep", build(v1.SweepRequest, model, fields), timeout)

    def _whole(
        self,
        kind: type[R],
        method: str,
        request: Any,
        timeout: float | None,
        progress: ProgressOption | None,
        clock: Clock | None = None,
    ) -> R:
        clock = clock or self._catalog.clock(request.model, timeout)
        messages = self._transport.stream(method, request, _streams.is_last, timeout)
        return _answer(kind, _streams.whole(messages, self._progress if progress is None else progress), clock)

    def _stream(
        self, method: str, request: Any, timeout: float | None, clock: Clock | None = None
    ) -> Generator[Any, None, None]:
        clock = clock or self._catalog.clock(request.model, timeout)
        with closing(_streams.parts(self._transport.stream(method, request, _streams.is_last, timeout))) as messages:
            for message in messages:
                yield view(message, clock)


def _answer(kind: type[R], message: Any, clock: Clock) -> R:
    _streams.warn_about(message)
    return kind(message, clock)
