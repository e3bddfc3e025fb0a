"""Verifies every value of a database, and every tree in each kept version."""

from dyntree._errors import CorruptionError
from dyntree._storage import records, versions
from dyntree._storage.archive import Archive
from dyntree._storage.catalog import Catalog, read_head
from dyntree._storage.environment import Reader


def check_contents(reader: Reader) -> None:
    """Loads each tree afresh, since a copy in memory says nothing of the file."""
    found = {key for key, _ in reader.verified_items()}
    head = read_head(reader)
    expected, needed = {records.MARKER_KEY, records.HEAD_KEY}, versions.needed_states(reader, head)
    if head.keeping.tags.versions and head.format >= 3:
        expected.add(records.TAGS_KEY)
    if head.keeping.floor is not None:
        expected.update(
            records.version_key(one.number) for one in versions.list_versions(reader, head)
        )
    names = {number: name for number, (name, _) in needed.items()}
    for name, number in Catalog(head).numbers(reader).items():
        expected.add(records.catalog_key(names.setdefault(number, name)))
    for number, name in names.items():
        try:
            expected.update((archive := Archive(reader, number)).check())
            if list(archive.needed()) != needed.get(number, (name, []))[1]:
                raise CorruptionError("it keeps other states than its versions have")
        except CorruptionError as error:
            raise CorruptionError(f"the tree {name!r}: {error}") from None
    if difference := found ^ expected:
        key = min(difference)
        raise CorruptionError(f"the key {key.hex()} is {'stray' if key in found else 'missing'}")
