"""The client of JobService."""

import time
import uuid
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any, TypeAlias, overload

from rubeola import _streams, v1
from rubeola._calendar import Clock
from rubeola._encode import encode
from rubeola._errors import RubeolaError, malformed
from rubeola._progress import ProgressBar
from rubeola._record import Record, view
from rubeola._requests import Catalog
from rubeola._streams import ProgressOption
from rubeola._transport import Transport

Job: TypeAlias = Record[v1.Job]
Study: TypeAlias = Mapping[str, Any] | v1.JobRequest

FINISHED = (v1.JOB_STATE_SUCCEEDED, v1.JOB_STATE_FAILED, v1.JOB_STATE_CANCELLED)

# The annotation that keeps the dates of a fit.
CALENDAR = "rubeola.calendar"

# How long a watch goes on without contact, since servers restart.
PATIENCE_SECONDS = 60.0


class Jobs:
    """Long studies that run in the background on a server with a database; see `Client.jobs`.

    A job is named by its id, or by the Record that any of these methods gave for it.
    """

    def __init__(self, transport: Transport, catalog: Catalog, progress: ProgressOption) -> None:
        self._transport = transport
        self._catalog = catalog
        self._progress = progress

    @overload
    def submit(self, studies: Study, *, key: str | None = None, timeout: float | None = None) -> Job: ...

    @overload
    def submit(
        self, studies: Sequence[Study], *, key: str | None = None, timeout: float | None = None
    ) -> Sequence[Job]: ...

    def submit(
        self, studies: Study | Sequence[Study], *, key: str | None = None, timeout: float | None = None
    ) -> Job | Sequence[Job]:
        """Stores one study or a batch, and returns the job or jobs.

        A study is a dict with an optional `name`, and the fields of the direct call under `fit`, `control`, `sweep`
        or `ensemble`. Repeating a submission with the same `key` returns the first one's jobs.
        """
        if isinstance(studies, Mapping | v1.JobRequest):
            return self.submit([studies], key=key, timeout=timeout)[0]
        batch = list(studies)
        for i, study in enumerate(batch):
            if isinstance(study, Mapping) and isinstance(study.get("fit"), Mapping):
                fit, clock = self._catalog.fit(study["fit"], timeout, f"jobs[{i}].fit")
                notes = {} if clock.origin is None else {CALENDAR: clock.note()}
                batch[i] = {**study, "fit": fit, "annotations": {**notes, **(study.get("annotations") or {})}}
        # Without a key, a retry could store the jobs twice.
        request = encode(v1.SubmitJobsRequest, {"jobs": batch, "key": key or uuid.uuid4().hex})
        return [Record(job) for job in self._transport.unary("SubmitJobs", request, timeout).jobs]

    def get(self, job: str | Job, *, timeout: float | None = None) -> Job:
        """Gives a job's present state."""
        return Record(self._transport.unary("GetJob", v1.GetJobRequest(id=_id(job)), timeout).job)

    def request(self, job: str | Job, *, timeout: float | None = None) -> Record[v1.JobRequest]:
        """Gives what was submitted."""
        request = v1.GetJobRequest(id=_id(job), include_request=True)
        return Record(self._transport.unary("GetJob", request, timeout).request)

    def list(
        self, *, batch: str | None = None, state: str | None = None, page_size: int = 100, timeout: float | None = None
    ) -> Iterator[Job]:
        """Yields your jobs, newest first, or those of a batch in its order. Pages are fetched as needed."""
        request = encode(v1.ListJobsRequest, {"batch": batch, "state": state, "page_size": page_size})
        while True:
            page = self._transport.unary("ListJobs", request, timeout)
            yield from map(Record, page.jobs)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def watch(self, job: str | Job, *, timeout: float | None = None) -> Generator[Job, None, None]:
        """Yields a job's state now and whenever it changes, until it has finished.

        It outlasts a restart of the server. The client's own timeout does not apply, and the job goes on whatever
        becomes of the watch.
        """
        request, contact = v1.WatchJobRequest(id=_id(job)), time.monotonic()
        deadline = contact + (float("inf") if timeout is None else timeout)
        while True:
            updates = self._transport.stream("WatchJob", request, _has_finished, deadline - time.monotonic())
            heard = False
            try:
                with closing(updates):
                    for update in updates:
                        heard = True
                        yield Record(update.job)
                return
            except RubeolaError as error:
                contact = time.monotonic() if heard else contact
                if error.code != "UNAVAILABLE" or time.monotonic() - contact > PATIENCE_SECONDS:
                    raise
            time.sleep(0.1)

    def wait(self, job: str | Job, *, timeout: float | None = None, progress: ProgressOption | None = None) -> Any:
        """Waits for a job, and returns what the direct call would or raises its error.

        `timeout` bounds the waiting, and the job goes on after it.
        """
        with closing(ProgressBar(self._progress if progress is None else progress)) as bar:
            for state in self.watch(job, timeout=timeout):
                bar.show(state.message.progress)
        answer = _streams.whole(self._read(job, None), progress=False)
        _streams.warn_about(answer)
        return view(answer, self._answer_clock(job))

    def result_stream(self, job: str | Job, *, timeout: float | None = None) -> Generator[Any, None, None]:
        """Yields the answer of a job that has succeeded, as the direct call's `_stream` method would."""
        clock = self._answer_clock(job)
        with closing(_streams.parts(self._read(job, timeout))) as messages:
            for message in messages:
                yield view(message, clock)

    def cancel(self, job: str | Job, *, timeout: float | None = None) -> Job:
        """Stops a job. One that has already finished stays as it is."""
        return Record(self._transport.unary("CancelJob", v1.CancelJobRequest(id=_id(job)), timeout).job)

    def delete(self, job: str | Job, *, timeout: float | None = None) -> None:
        """Removes a job and its result, stopping it first if need be."""
        self._transport.unary("DeleteJob", v1.DeleteJobRequest(id=_id(job)), timeout)

    def _read(self, job: str | Job, timeout: float | None) -> Generator[Any, None, None]:
        request = v1.ReadJobResultRequest(id=_id(job))
        wrapped = self._transport.stream("ReadJobResult", request, lambda m: _streams.is_last(_unwrap(m)), timeout)
        with closing(wrapped):
            yield from map(_unwrap, wrapped)

    def _answer_clock(self, job: str | Job) -> Clock:
        request = self.request(job).message
        model = getattr(request, request.WhichOneof("study") or "fit").model
        return Clock.from_note(request.annotations.get(CALENDAR, "")) or self._catalog.clock(model, None)


def _id(job: str | Job) -> str:
    return job if isinstance(job, str) else str(job.id)


def _has_finished(update: v1.WatchJobResponse) -> bool:
    return update.job.state in FINISHED


def _unwrap(message: v1.ReadJobResultResponse) -> Any:
    kind = message.WhichOneof("response")
    if kind is None:
        raise malformed("it is of a kind that this client does not know")
    return getattr(message, kind)
