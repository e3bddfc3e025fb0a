"""The words of a patch file, and the escapes in its cells."""

import re

from dyntree._formats.common.spelling import PLAIN_NUMBER
from dyntree._merge import diff

HEADERS = ["change", "key", "name", "column", "old", "new"]
FORMAT = 1
CONTEXT_NODE, CONTEXT_VALUE, CONTEXT_ALIAS, CONTEXT_COLUMN = (
    f"context {one}" for one in ("node", "value", "alias", "column")
)
END = "end"
PLACE_CHANGES = diff.REMOVED, diff.ADDED, diff.MOVED, diff.REORDERED, CONTEXT_NODE
VALUE_CHANGES = diff.CHANGED, diff.SET, diff.UNSET, CONTEXT_VALUE
ALIAS_CHANGES = diff.REMOVED_ALIAS, diff.ADDED_ALIAS, CONTEXT_ALIAS
COLUMN_CHANGES = diff.ADDED_COLUMN, diff.DROPPED_COLUMN, diff.ALTERED_COLUMN, CONTEXT_COLUMN
_ESCAPES = {"\\": "\\", "\t": "t", "\n": "n", "\r": "r", "": "e"}
_UNESCAPES = {letter: text for text, letter in _ESCAPES.items()}
_UNUSUAL = re.compile("[\\\\\0-\x1f\x7f\x85\u2028\u2029\ud800-\udfff\ufeff]|^\\s|\\s$")
_ESCAPE = re.compile(r"\\(u[0-9a-f]{4}|[\\tnre#])")
_NEEDS_APOSTROPHE = re.compile(f"(?!{PLAIN_NUMBER})[-=+@'\"]")
NUMBERED = re.compile(r"(?:^| )(#[0-9]+)$")


def escaped(text: str | None) -> str:
    """Returns a cell that stays on its line, and stays text in a spreadsheet."""
    if not text:
        return "" if text is None else "\\e"
    text = _UNUSUAL.sub(lambda one: "\\" + (_ESCAPES.get(one[0]) or f"u{ord(one[0]):04x}"), text)
    return "'" + text if _NEEDS_APOSTROPHE.match(text) else text


def unescaped(cell: str) -> str | None:
    def meant(escape: re.Match[str]) -> str:
        letters = escape[1]
        return chr(int(letters[1:], 16)) if len(letters) > 1 else _UNESCAPES.get(letters, letters)

    return _ESCAPE.sub(meant, cell.removeprefix("'")) if cell else None
