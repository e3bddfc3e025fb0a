"""The records of the kept versions.

Each says what its changed names stood for in the kept version before it. So a past version is the
present one with the later records undone, and no cost follows the number of names.
"""

import json
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import chain
from typing import NamedTuple

from dyntree._base.arrays import integer
from dyntree._errors import ArgumentTypeError, CorruptionError, VersionNotFoundError, decoding
from dyntree._storage import records
from dyntree._storage.environment import Reader
from dyntree._storage.head import Head

_EPOCH = datetime.fromtimestamp(0, UTC)


class Version(NamedTuple):
    """A version that a database keeps. Its time is None if the file's history starts with it."""

    number: int
    time: datetime | None
    message: str | None
    tags: tuple[str, ...]


class PreviousBinding(NamedTuple):
    """What a name stood for."""

    tree: int | None
    position: int = 0
    next_id: int = 0  # above all ids of the trees that have since lost the name


class Record(NamedTuple):
    microseconds: int | None
    message: str | None
    previous: dict[str, PreviousBinding]  # those of the oldest record mean nothing

    def encode(self) -> bytes:
        return records.to_json(self)

    @classmethod
    def decode(cls, payload: bytes) -> "Record":
        with decoding("the record of a version"):
            microseconds, message, previous = json.loads(payload.decode("utf-8", "surrogatepass"))
            found = {name: PreviousBinding(*one) for name, one in dict(previous).items()}
            if not all(
                type(one) is int and 0 <= one < 1 << 63
                for binding in found.values()
                for one in (binding.tree or 0, *binding[1:])
            ):
                raise ValueError("it names no possible state")
            return cls(microseconds, message, found)


def read_record(reader: Reader, version: int) -> Record:
    return Record.decode(reader.get(records.version_key(version)))


def floor_of(head: Head) -> int:
    return head.version if head.keeping.floor is None else head.keeping.floor


def kept_numbers(head: Head, after: int = -1) -> Iterator[int]:
    """In order."""
    floor, tagged = floor_of(head), head.keeping.tags.numbers
    yield from tagged[bisect_right(tagged, after) : bisect_left(tagged, floor)]
    yield from range(max(floor, after + 1), head.version + 1)


def number_of(head: Head, version: object) -> int:
    """From a user's number or tag."""
    tags = head.keeping.tags.versions
    if isinstance(version, str):
        if version not in tags:
            listed = ", ".join(map(repr, list(tags)[:10])) or "none"
            raise VersionNotFoundError(f"there is no tag {version!r} (the tags are: {listed})")
        return tags[version]
    if isinstance(version, date):
        raise ArgumentTypeError(
            "a version is a number or a tag; db.read also takes a datetime, and its transaction's "
            "`version` is then that number"
        )
    number = head.version if version is None else integer(version)
    number += head.version * (number < 0)
    if not (floor_of(head) <= number <= head.version or head.keeping.tags.has(number)):
        kept = (
            f"{floor_of(head)} to {head.version}"
            if floor_of(head) < head.version
            else f"{head.version}"
        )
        kept += ", and the tagged ones" * bool(tags)
        shown = number if 0 <= number < 1 << 64 else "of that number"
        raise VersionNotFoundError(f"version {shown} is not kept (those kept are {kept})")
    return number


def list_versions(reader: Reader, head: Head, most: int | None = None) -> list[Version]:
    """With `most`, only so many of the latest, and so many of the tagged ones before those."""
    if head.keeping.floor is None:
        return [Version(head.version, None, None, ())]
    versions, tags = [], dict[int, tuple[str, ...]]()
    for name, number in head.keeping.tags.versions.items():
        tags[number] = (*tags.get(number, ()), name)
    numbers = kept_numbers(head)
    if most is not None:
        last_left_out, tagged = head.version - most, head.keeping.tags.numbers
        earlier = tagged[: bisect_right(tagged, last_left_out)][-most:]
        numbers = chain(earlier, kept_numbers(head, last_left_out))
    for number in numbers:
        microseconds, message, _ = read_record(reader, number)
        with decoding("the record of a version"):
            time = None if microseconds is None else _EPOCH + timedelta(microseconds=microseconds)
        versions.append(Version(number, time, message, tags.get(number, ())))
    return versions


def number_at(reader: Reader, head: Head, moment: datetime) -> int:
    """Returns the version that was the present then. A moment with no zone is in local time."""
    try:
        moment = moment.astimezone(UTC)
    except (ValueError, OverflowError):
        raise VersionNotFoundError(f"no version is known from {moment}") from None
    later = None
    for version in reversed(list_versions(reader, head)):
        if version.time is not None and version.time <= moment:
            # A version that is not kept may have come before the moment too.
            if later is None or later.number == version.number + 1 or version.time == moment:
                return version.number
            break
        later = version if version.time else later
    known = f"; the next that is known is {later.number}, from {later.time}" if later else ""
    raise VersionNotFoundError(
        f"no kept version is known to have been the present at {moment}{known}"
    )


def merge(earlier: dict[str, PreviousBinding], later: dict[str, PreviousBinding]) -> None:
    """Adds the later record's bindings to the earlier one's, so that it undoes both commits."""
    for name, binding in later.items():
        first = earlier.setdefault(name, binding)
        if binding.next_id > first.next_id:
            earlier[name] = first._replace(next_id=binding.next_id)


def bindings_at(reader: Reader, head: Head, version: int) -> dict[str, PreviousBinding]:
    """For each name that has changed since."""
    previous = dict[str, PreviousBinding]()
    for number in kept_numbers(head, version):
        merge(previous, read_record(reader, number).previous)
    return previous


def needed_states(reader: Reader, head: Head) -> dict[int, tuple[str, list[int]]]:
    """For each tree that a past version has, its name and those positions."""
    needed = dict[int, tuple[str, list[int]]]()
    if not 0 <= floor_of(head) <= head.version:
        raise CorruptionError("the oldest version is later than the present one")
    for number in list(kept_numbers(head))[1:]:
        for name, binding in read_record(reader, number).previous.items():
            if binding.tree is not None:
                needed.setdefault(binding.tree, (name, []))[1].append(binding.position)
    return needed
