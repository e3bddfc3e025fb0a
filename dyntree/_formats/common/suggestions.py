"""Advice that works: the options that a reader proposes are tried before a user sees them."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from dyntree._base.wording import counted, option
from dyntree._errors import DyntreeError, RefusedFileError, Suggestion
from dyntree._structure.interface import facts_of, size_in_words
from dyntree._structure.storable import Storable

Options = dict[str, Any]

TRIAL_ROWS = 100_000
_MOST_TRIALS, _MOST_SUGGESTIONS = 16, 4


@dataclass
class Trial:
    """One attempt to read a file with other options. A reader may stop early, and then says so."""

    is_cut: bool = False


# It reads the file again with all of these options, or gives None if that cannot be done.
Attempt = Callable[[Options, Trial], Storable[Any] | None]


def _outcome(held: Storable[Any], trial: Trial) -> str | None:
    """Returns None for a tree with no structure, which is nobody's intention."""
    counts, words = facts_of(held).counts, size_in_words(held)
    if (height := counts.get("height")) is not None:
        if height == 0 and counts["nodes"] != 1:
            return None
        words += f", {counted(counts['roots'] or 0, 'root')}, height {height:,}"
    return f"{words} in the start of the file" if trial.is_cut else words


def _working(attempt: Attempt, given: Options, candidates: list[Options]) -> Iterator[Suggestion]:
    """A candidate that is refused with candidates of its own is tried with each of those."""
    waiting, tried = deque(given | one for one in candidates), [given]
    while waiting and len(tried) <= _MOST_TRIALS:
        if (options := waiting.popleft()) in tried:
            continue
        tried.append(options)
        try:
            held = attempt(options, trial := Trial())
        except RefusedFileError as error:
            waiting.extendleft(options | one for one in reversed(error.candidates))
        except DyntreeError:
            continue
        else:
            if held is not None and (outcome := _outcome(held, trial)):
                added = {name: one for name, one in options.items() if given.get(name, ()) != one}
                yield Suggestion(options, added, outcome)


@contextmanager
def suggesting(attempt: Attempt, given: Options) -> Iterator[None]:
    """Gives a refusal those of its candidates that work. `given` are the user's options."""
    try:
        yield
    except RefusedFileError as error:
        candidates, error.candidates = error.candidates, []
        for suggestion in _working(attempt, given, candidates):
            error.tried.append(suggestion)
            if len(error.tried) == _MOST_SUGGESTIONS:
                break
        if error.tried:
            ways = (
                f"{' with '.join(option(*pair) for pair in one.added.items())} ({one.outcome})"
                for one in error.tried
            )
            error.suggestions = [one.options for one in error.tried]
            error.args = (f"{error.cause}; what works on this file is {', or else '.join(ways)}",)
        raise
