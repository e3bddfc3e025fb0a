"""From a column of text to the type that all of its cells have."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from dyntree._columns.arrow import ArrowArray, is_text
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.cells import (
    MISSING,
    SAMPLE,
    all_match,
    any_contains,
    as_integers,
    matches,
    trimmed,
    without,
)
from dyntree._formats.table.grid import CellGrid

# Leading zeros and plus signs mark codes, which stay text.
_INTEGER = r"-?(0|[1-9][0-9]*)"
_FLOAT = rf"({_INTEGER}(\.[0-9]*)?|-?\.[0-9]+)([eE][-+]?[0-9]+)?|-?(inf|Inf|Infinity)"
# By the decimal mark.
_UNGROUPED = {".": _FLOAT, ",": rf"{_INTEGER}(,[0-9]+)?([eE][-+]?[0-9]+)?"}
_GROUPED = {
    mark: rf"-?[0-9]{{1,3}}([{groups} \x{{A0}}\x{{202F}}'][0-9]{{3}})*([{mark}][0-9]+)?"
    for mark, groups in [(".", ","), (",", ".")]
}
_ANY_NUMBER = "|".join([*_UNGROUPED.values(), *_GROUPED.values()])
_NO_BREAK = r"[\x{A0}\x{202F}]"
_CURRENCY = r"(?:[A-Z]{0,2}\$|\p{Sc}|kr\.?|zł|Kč|CHF|EUR|USD|GBP)"
_SPACES = r"[ \x{A0}\x{202F}]*"
_FAILED_FORMULAS = ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"]
# Such as 12E3, and integers that may have more digits than a float keeps.
_LIKE_A_CODE = r"^(?:[0-9]+E[0-9]+|-?[0-9]{16,})$"
_ROWS_PER_CATEGORY = 16

Warn = Callable[[str], None]


def _filled(cells: ArrowArray) -> ArrowArray:
    return without(trimmed(cells), MISSING + _FAILED_FORMULAS)


def _bare(text: ArrowArray) -> ArrowArray:
    """Without currency signs, and with a plain minus where accountants have parentheses."""
    for pattern, replacement in [
        (rf"^\((.*{_CURRENCY}.*)\)$", r"-\1"),
        (rf"^([-\x{{2212}}]?){_CURRENCY}{_SPACES}(.)", r"\1\2"),
        (rf"(.){_CURRENCY}$", r"\1"),
        ("^\u2212", "-"),
    ]:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return trimmed(text)


class _Evidence(NamedTuple):
    """What some cells allow."""

    readings: frozenset[str]  # "int", "bool", and the decimal marks of floats
    signs: frozenset[str] = frozenset()  # which of the facts below they show
    currencies: frozenset[str] = frozenset()

    def __and__(self, other: "_Evidence") -> "_Evidence":
        return _Evidence(
            self.readings & other.readings,
            self.signs | other.signs,
            self.currencies | other.currencies,
        )


_ANYTHING = _Evidence(frozenset(["int", "bool", *_UNGROUPED]))
_NUMBERS = frozenset(["int", *_UNGROUPED])
_NOTHING = _Evidence(frozenset())


def _float_evidence(text: ArrowArray) -> _Evidence:
    if any_contains(text, "^-?0[0-9]"):
        return _NOTHING
    marks = [mark for mark in _UNGROUPED if all_match(text, f"{_UNGROUPED[mark]}|{_GROUPED[mark]}")]
    signs = {mark for mark in _UNGROUPED if pc.any(pc.match_substring(text, mark)).as_py()}
    signs |= {f"groups {mark}" for mark in marks if not all_match(text, _UNGROUPED[mark])}
    signs |= {"no-break"} if any_contains(text, _NO_BREAK) else set()
    signs |= set() if all_match(text, _INTEGER) else {"fraction"}
    return _Evidence(frozenset(marks), frozenset(signs))


def _number_evidence(text: ArrowArray) -> _Evidence:
    return _Evidence(_NUMBERS) if as_integers(text) is not None else _float_evidence(text)


def _evidence(cells: ArrowArray) -> _Evidence:
    if cells.null_count < len(cells) and as_integers(cells) is not None:
        return _Evidence(_NUMBERS, frozenset(["value"]))
    text, signs = _filled(cells), {"untidy"}
    if pc.any(pc.is_in(cells, pa.array(_FAILED_FORMULAS, cells.type))).as_py():
        signs.add("failure")
    if text.null_count == len(text):
        found = _ANYTHING
    elif all_match(text, "(?i)true|false"):
        found, signs = _Evidence(frozenset(["bool"])), {*signs, "value"}
    elif (found := _number_evidence(text)).readings or not any_contains(
        text, f"{_CURRENCY}|\u2212"
    ):
        signs.add("value")
    else:
        used = pc.extract_regex(text, f"(?P<sign>{_CURRENCY})").drop_null().field("sign")
        found = _number_evidence(_bare(text))._replace(
            currencies=frozenset(pc.unique(used).to_pylist())
        )
        signs |= {"value", "dressed"}
    return found._replace(signs=found.signs | signs)


def _floats(mark: str, text: ArrowArray) -> ArrowArray:
    other = "," if mark == "." else "."
    text = pc.replace_substring_regex(text, f"[{other} \\x{{A0}}\\x{{202F}}']", "")
    return pc.replace_substring(text, ",", ".").cast(pa.float64())


def _as_floats(text: Spool, found: _Evidence, usual_mark: str) -> Spool | str:
    """Or else why not."""
    if "fraction" not in found.signs:
        return ""  # integers beyond 64 bits are codes, and would lose digits
    marks = [mark for mark in _UNGROUPED if mark in found.readings]
    mark = marks[0] if len(marks) == 1 else usual_mark
    other = "," if mark == "." else "."
    if len(marks) == 2 and other in found.signs:
        return f"its {other!r} may mark thousands or decimals"
    if f"groups {mark}" not in found.signs:
        return text.map(lambda cells: pc.replace_substring(cells, ",", ".").cast(pa.float64()))
    if mark not in found.signs and not found.currencies and "no-break" not in found.signs:
        return "its groups of digits may be thousands, or telephone numbers or lists"
    return text.map(partial(_floats, mark))


def _typed(column: Spool, found: _Evidence, usual_mark: str) -> Spool | str:
    """Or else why it is not numbers, if that needs saying."""
    text = column.map(_filled) if "untidy" in found.signs else column
    text = text.map(_bare) if "dressed" in found.signs else text
    if "value" not in found.signs:
        return ""
    if len(found.currencies) > 1:
        return f"it mixes the currencies {' and '.join(sorted(found.currencies)[:3])}"
    if "bool" in found.readings:
        return text.map(lambda cells: pc.equal(pc.utf8_lower(cells), "true"))
    if "int" in found.readings:
        return text.map(lambda cells: cells.cast(pa.int64()))
    return _as_floats(text, found, usual_mark)


def _stray_cell(column: Spool) -> str:
    """Why a column that starts mostly with numbers is not numbers."""
    start = _filled(column.sample[:SAMPLE]).drop_null()
    if len(start) and all_match(start, f"({_ANY_NUMBER}){_SPACES}%"):
        return "12% may stand for 12 or for 0.12"
    is_number = matches(_bare(start), _ANY_NUMBER)
    if (pc.mean(is_number).as_py() or 0) < 0.6 or any_contains(start, "^0[0-9]"):
        return ""
    for text in column.map(_filled):
        strays = text.filter(pc.invert(matches(_bare(text), _ANY_NUMBER)))
        for stray in strays[:1].to_pylist():
            return (
                ""
                if re.fullmatch(r"[-+]?(0[0-9].*|[0-9]+)", stray)
                else f"{stray[:40]!r} is no number"
            )
    return ""


def _doubtful_float(column: Spool, found: _Evidence) -> str:
    """Why a column of floats may not hold what its cells say."""
    for text in column.map(trimmed):
        for cell in text.filter(pc.match_substring_regex(text, _LIKE_A_CODE))[:SAMPLE].to_pylist():
            if "E" not in cell and f"{float(cell):.0f}" != cell:
                return f"{cell[:40]} is rounded"
            if "E" in cell and not found.signs & _UNGROUPED.keys():
                return f"{cell[:40]} may be a code"
    return ""


def as_categories(column: Spool) -> Spool:
    """If it is text of which few differ."""
    most, start = len(column) // _ROWS_PER_CATEGORY, column.sample[: 10 * SAMPLE]
    if not is_text(start) or len(pc.unique(start)) > min(most, 5 * SAMPLE):
        return column
    labels = start[:0]
    for more in column.each(pc.unique):
        if len(labels := pc.unique(pa.concat_arrays([labels, more.drop_null()]))) > most:
            return column
    return column.as_category()


def infer_type(warn: Warn, header: str, column: Spool, usual_mark: str = ".") -> Spool:
    """Numbers or booleans if all of a text column is such. `usual_mark` marks decimals."""
    if not is_text(column.sample) or column.is_blank:
        return column
    found = _ANYTHING
    if _evidence(column.sample[:SAMPLE]).readings:
        for more in column.each(_evidence):
            if not (found := found & more).readings:
                break
    else:
        found = _NOTHING
    typed = _typed(column, found, usual_mark) if found.readings else _stray_cell(column)
    if isinstance(typed, str):
        if typed:
            warn(f"the column {header!r} stays text: {typed}")
        return as_categories(column)
    if "fraction" in found.signs and (doubt := _doubtful_float(column, found)):
        warn(f"the column {header!r} is read as floats, although {doubt}")
    if "failure" in found.signs:
        warn(f"the column {header!r} has errors such as #DIV/0!, which are read as unset")
    return typed


def typed_column(grid: CellGrid, at: int, header: str) -> Spool:
    if grid.is_typed:
        return grid.columns[at]
    return infer_type(grid.warn, header, grid.columns[at], "," if at in grid.comma_columns else ".")
