"""The marks by which both the detection and a reader know a kind of file."""

from dyntree._base.sqlite_files import SQLITE_START
from dyntree._formats.common.decoding import marked_encoding
from dyntree._formats.common.source import Source

STL_HEADER_SIZE, _STL_TRIANGLE_SIZE = 84, 50
SHAPEFILE_START, FLATGEOBUF_START = b"\0\0\x27\x0a", b"fgb\3fgb"


def start_of(source: Source) -> str:
    return source.head.decode(marked_encoding(source.head) or "utf-8", "replace")


# Both signatures are letters that text may hold, as in "mustard"; the zeros tell them apart.
def is_tar(head: bytes) -> bool:
    return head.startswith((b"ustar\0", b"ustar  \0"), 257)


def is_parquet(head: bytes) -> bool:
    return head.startswith(b"PAR1") and 0 in head


def is_sqlite(head: bytes) -> bool:
    return head.startswith(SQLITE_START)


def is_geopackage(head: bytes) -> bool:
    return is_sqlite(head) and head.startswith((b"GPKG", b"GP10", b"GP11"), 68)


def zipped_shapefiles(source: Source) -> list[str]:
    names = source.zip.namelist()
    return [name for name in names if name.lower().endswith(".shp") and "__MACOSX" not in name]


def stl_count(source: Source) -> int:
    """The number of triangles, which ends the header of a binary file."""
    return int.from_bytes(source.head[STL_HEADER_SIZE - 4 : STL_HEADER_SIZE], "little")


def is_binary_stl(source: Source) -> bool:
    """It has no mark but its size."""
    return len(source.data) == STL_HEADER_SIZE + _STL_TRIANGLE_SIZE * stl_count(source)
