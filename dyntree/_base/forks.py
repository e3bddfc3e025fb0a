"""A forked child has none of the other threads, so no sequence may be locked by one."""

import os
import threading
import time
import weakref
from typing import Any, NoReturn

from dyntree._errors import TransactionError

_SECONDS_TO_WAIT, _LEAST_SECONDS_FOR_EACH = 1.0, 0.1

# The weak collections run Python when an item goes, and so can swallow Ctrl-C.
_sequences: dict[weakref.ref[Any], None] = {}
_forking = threading.local()


def _refuse() -> NoReturn:
    raise TransactionError("another thread was using this tree when the process was forked")


def watch(sequence: Any) -> None:
    _sequences[weakref.ref(sequence, _sequences.pop)] = None


def hold_sequences() -> None:
    """The wait is bounded, since a savepoint holds its lock for as long as it likes."""
    if not hasattr(_forking, "outcomes"):
        deadline, sequences = time.monotonic() + _SECONDS_TO_WAIT, _sequences.copy()
        _forking.outcomes = [
            (
                sequence,
                sequence.lock.acquire_within(
                    max(deadline - time.monotonic(), _LEAST_SECONDS_FOR_EACH)
                ),
            )
            for reference in sequences
            if (sequence := reference()) is not None
        ]


def _release_sequences(*, in_child: bool) -> None:
    for sequence, is_held in vars(_forking).pop("outcomes", ()):
        if is_held:
            sequence.lock.release()
        elif in_child:
            sequence.lock.lose(_refuse)


os.register_at_fork(
    before=hold_sequences,
    after_in_parent=lambda: _release_sequences(in_child=False),
    after_in_child=lambda: _release_sequences(in_child=True),
)
