"""Which format a source has."""

import os
import re
from typing import Any

from dyntree._formats.source import Source
from dyntree._tree.snapshot_file import is_snapshot

_BY_EXTENSION = {
    **dict.fromkeys([".nwk", ".newick", ".nw", ".nhx", ".dnd"], "newick"),
    **dict.fromkeys([".csv", ".tsv", ".tab"], "table"),
}
_TABLE_OPTIONS = {"id_column", "parent_column", "path_column", "path_separator", "delimiter"}
_NEWICK_START = re.compile(rb"(?:\s|\[[^\]]*\])*+(?:\(|[^\s,;]*;\s*\Z)")


def detect_format(source: Source, options: dict[str, Any]) -> str:
    if source.is_folder:
        return "directory"
    if source.path is not None and is_snapshot(source.path):
        return "snapshot"
    if format := _BY_EXTENSION.get(os.path.splitext(source.name)[1].lower()):
        return format
    if options.keys() & _TABLE_OPTIONS:
        return "table"
    return "newick" if _NEWICK_START.match(source.utf8(options.get("encoding"))) else "table"
