"""Reads the four kinds of stream: which message ends each, and how its messages join into one answer."""

from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from rubeola import v1
from rubeola._errors import malformed, warn
from rubeola._progress import ProgressBar
from rubeola._schema import short_name

Messages = Generator[Any, None, None]
ProgressOption = bool | Callable[[Any], object]

# The fields of a chunk that number its rows, and those that hold named columns.
LAYOUTS = {
    v1.SimulateResponse: (("times", "replicates"), ("series",)),
    v1.SweepResponse: (("samples",), ("factors", "measures")),
}


def is_last(message: Any) -> bool:
    """Says whether a message completes its answer. It raises if the message is malformed."""
    if type(message) not in LAYOUTS:
        return bool(message.HasField("result"))
    keys, groups = LAYOUTS[type(message)]
    rows = len(getattr(message, keys[0]))
    lengths = [len(column.values) for group in groups for column in getattr(message, group)]
    if any(length != rows for length in lengths + [len(getattr(message, key)) or rows for key in keys]):
        raise malformed("the columns of a chunk differ in length")
    return bool(message.HasField("summary"))


def whole(messages: Messages, progress: ProgressOption) -> Any:
    """Reads a stream to its end and returns the answer: its result, or its chunks joined."""
    answer = None
    with closing(messages), closing(ProgressBar(progress)) as bar:
        for message in messages:
            if type(message) in LAYOUTS:
                answer = _join(type(message)() if answer is None else answer, message)
            else:
                answer = message.result
            if isinstance(message, v1.SimulateResponse):
                bar.show(v1.Progress(stage="rows", done=len(answer.times)))
            elif message.HasField("progress"):
                bar.show(message.progress)
    return answer


def parts(messages: Messages) -> Messages:
    """Yields a stream's messages for a user's loop, in which every chunk has rows, unless the answer has none.

    Each chunk waits for the next, so that the last can take a summary that comes alone.
    """
    held = None
    with closing(messages):
        for message in messages:
            if type(message) not in LAYOUTS:
                yield message
            elif getattr(message, LAYOUTS[type(message)][0][0]):
                if held is not None:
                    yield held
                held = message
            elif message.HasField("summary"):
                held = message if held is None else _join(held, message)
    if held is not None:
        yield held


def _join(answer: Any, chunk: Any) -> Any:
    keys, groups = LAYOUTS[type(chunk)]
    if not getattr(chunk, keys[0]):
        if chunk.HasField("summary"):
            answer.summary.CopyFrom(chunk.summary)
        return answer
    for group in groups if getattr(answer, keys[0]) else ():
        joined, added = getattr(answer, group), getattr(chunk, group)
        if [column.name for column in joined] != [column.name for column in added]:
            raise malformed("the columns changed in the middle of the stream")
        for column, part in zip(joined, added, strict=True):
            column.MergeFrom(part)
        chunk.ClearField(group)
    # Merging whole messages copies memory; extending a field would go through Python's floats.
    answer.MergeFrom(chunk)
    if isinstance(answer, v1.SweepResponse):
        answer.ClearField("progress")
    return answer


def warn_about(answer: Any) -> None:
    """Issues an answer's warnings, so that a script cannot miss them."""
    notes = list((answer.summary if type(answer) in LAYOUTS else answer).warnings)
    if getattr(answer, "status", v1.CONVERGENCE_CONVERGED) != v1.CONVERGENCE_CONVERGED:
        status = short_name(v1.Convergence.DESCRIPTOR, answer.status)
        notes.insert(0, f"the search ended as {status}, not converged; this is the best result found")
    for note in notes:
        warn(note)
