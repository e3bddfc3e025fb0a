"""The names in a database. Each is read when it is asked for, so no cost follows their number."""

from dyntree._errors import CorruptionError
from dyntree._storage import files, records
from dyntree._storage.environment import Reader
from dyntree._storage.head import Head, Retention, Tags


def read_head(reader: Reader, known: Tags | None = None) -> Head:
    """A newer release may have upgraded the file since it was opened."""
    data = reader.get(records.HEAD_KEY)
    if len(data) == 32:
        data += records.pack(1)
    head = Head(*records.unpack(data[:40], 5))  # type: ignore[arg-type]
    files.require_known_format(reader.environment.path, head.format)
    if head.format < 3 or not data[56:]:
        tags = Tags.decode(data[56:])
    elif known is not None and known.digest == data[56:]:
        tags = known
    elif (tags := Tags.decode(reader.get(records.TAGS_KEY))).digest != data[56:]:
        raise CorruptionError("the list of tags is not the one that the head names")
    return head._replace(keeping=Retention.decode(data[40:56], tags))


class Catalog:
    """Shared by the readers of all versions that have the same names."""

    def __init__(self, head: Head) -> None:
        self._count, self._numbers = head.name_count, dict[str, int]()

    def number_of(self, reader: Reader, name: str) -> int | None:
        """A damaged key lies beside the place of the true one, and fails its checksum there."""
        if (number := self._numbers.get(name)) is not None:
            return number
        key = records.catalog_key(name)
        if len(key) > records.LONGEST_NAME + 1:
            return None
        if (value := dict(reader.neighbors(key)).get(key)) is not None:
            (number,) = records.unpack(records.unseal(key, value), 1)
            self._numbers[name] = number
        return number

    def numbers(self, reader: Reader) -> dict[str, int]:
        """Returns the tree number of every name."""
        if len(self._numbers) < self._count or not self._count:
            numbers = {}
            for key, value in reader.scan(records.CATALOG_PREFIX):
                (numbers[records.name_of(key)],) = records.unpack(records.unseal(key, value), 1)
            if len(numbers) != self._count:
                raise CorruptionError(f"the catalog has {len(numbers)} of its {self._count} names")
            self._numbers = numbers
        return self._numbers
