"""Numbers, as people write them in text."""

import re
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Bools
from dyntree._base.exact import is_spelt_by
from dyntree._columns.arrow import ArrowArray, to_numpy
from dyntree._columns.meanings import MOST_DIGITS
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.cells import (
    SAMPLE,
    all_match,
    any_contains,
    as_integers,
    matches,
    trimmed,
)

# Leading zeros and plus signs mark codes, which stay text.
_INTEGER = r"-?(0|[1-9][0-9]*)"
_FLOAT = rf"({_INTEGER}(\.[0-9]*)?|-?\.[0-9]+)([eE][-+]?[0-9]+)?|-?(inf|Inf|Infinity)"
_GROUP_MARKS = r" \x{A0}\x{202F}'"
# By the decimal mark.
_UNGROUPED = {".": _FLOAT, ",": rf"{_INTEGER}(,[0-9]+)?([eE][-+]?[0-9]+)?"}
_GROUPED = {
    mark: rf"-?[1-9][0-9]{{0,2}}([{other}{_GROUP_MARKS}][0-9]{{3}})*([{mark}][0-9]+)?"
    for mark, other in [(".", ","), (",", ".")]
}
_OTHER = {".": ",", ",": "."}
_ANY_NUMBER = "|".join([*_UNGROUPED.values(), *_GROUPED.values()])
_CURRENCY = r"(?:[A-Z]{0,2}\$|\p{Sc}|kr\.?|zł|Kč|CHF|EUR|USD|GBP)"
_SPACES = r"[ \x{A0}\x{202F}]*"
_SIGNS_OF_MONEY = rf"{_CURRENCY}|\x{{2212}}|^\(.*\)$"
_LISTS = {",", "not whole"}  # all that cells such as 1,2 show
_MOST_PLACES_OF_MONEY = 6


class Notation(NamedTuple):
    """What is known of a column's numbers, apart from its cells."""

    mark: str = "."  # the likelier decimal mark
    is_sure: bool = False  # whether other columns show that mark
    is_money: bool = False
    may_be_codes: bool = False
    has_points: bool = False  # whether some column of the table shows a decimal point


def _bare(text: ArrowArray) -> ArrowArray:
    """Removes currency signs, and puts a plain minus where accountants have parentheses."""
    for pattern, replacement in [
        (rf"^(?:{_CURRENCY}{_SPACES})?\((.*)\)$", r"-\1"),
        (rf"^([-\x{{2212}}]?){_CURRENCY}{_SPACES}(.)", r"\1\2"),
        (rf"(.){_CURRENCY}$", r"\1"),
        ("^\u2212", "-"),
    ]:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return trimmed(text)


class _Evidence(NamedTuple):
    """What some cells allow."""

    readings: frozenset[str]  # "int", and the decimal marks with which they are numbers
    signs: frozenset[str] = frozenset()  # the facts that they show
    currencies: frozenset[str] = frozenset()

    def __and__(self, other: "_Evidence") -> "_Evidence":
        signs, currencies = self.signs | other.signs, self.currencies | other.currencies
        return _Evidence(self.readings & other.readings, signs, currencies)


_ANYTHING = _Evidence(frozenset(["int", *_UNGROUPED]))


def _bare_evidence(text: ArrowArray) -> _Evidence:
    if as_integers(text) is not None:
        return _ANYTHING
    marks = [mark for mark in _UNGROUPED if all_match(text, f"{_UNGROUPED[mark]}|{_GROUPED[mark]}")]
    if not marks:
        return _Evidence(frozenset())
    facts = {mark: pc.any(pc.match_substring(text, mark)).as_py() for mark in _UNGROUPED}
    facts |= {f"groups {mark}": not all_match(text, _UNGROUPED[mark]) for mark in marks}
    facts["no-break"] = any_contains(text, r"[\x{A0}\x{202F}]")
    facts["not whole"] = not all_match(text, _INTEGER)
    return _Evidence(frozenset(marks), frozenset(fact for fact, holds in facts.items() if holds))


def _evidence(text: ArrowArray) -> _Evidence:
    if (found := _bare_evidence(text)).readings or not any_contains(text, _SIGNS_OF_MONEY):
        return found
    used = pc.extract_regex(text, f"(?P<sign>{_CURRENCY})").drop_null().field("sign")
    are_years = all_match(text, r"[0-9]{4}|\([12][0-9]{3}\)")
    if not len(used) and (are_years or all_match(text, r"\([0-9]+\)")):  # or marks of footnotes
        return found
    money = frozenset(["money"]), frozenset(pc.unique(used).to_pylist())
    return _bare_evidence(_bare(text)) & _Evidence(_ANYTHING.readings, *money)


def decimal_marks_of(starts: Iterable[ArrowArray]) -> set[str]:
    """Returns the decimal marks that some of a table's columns show."""
    shown = set[str]()
    for found in map(_evidence, starts):
        if len(found.readings) == 1:
            shown |= found.readings & found.signs
    return shown


def _plain(mark: str, text: ArrowArray) -> ArrowArray:
    text = pc.replace_substring_regex(text, f"[{_OTHER[mark]}{_GROUP_MARKS}]", "")
    return pc.replace_substring(text, ",", ".")


def _mark_of(found: _Evidence, notation: Notation) -> tuple[str, str]:
    """Returns the decimal mark, and any reason to doubt it."""
    marks = [mark for mark in _UNGROUPED if mark in found.readings]
    mark = marks[0] if len(marks) == 1 else notation.mark
    is_shown = (notation.is_sure and mark == notation.mark) or mark in found.signs
    is_english = mark == "." and any(sign[-1] in "$£" for sign in found.currencies)
    if len(marks) == 2 and found.currencies and mark in found.signs and not is_english:
        return mark, f"its {mark!r} may mark thousands or decimals"
    if len(marks) == 2 and _OTHER[mark] in found.signs and not (notation.is_sure or is_english):
        return mark, f"its {_OTHER[mark]!r} may mark thousands or decimals"
    if marks == [","] and notation.has_points and notation.mark == "." and found.signs <= _LISTS:
        return mark, "its ',' may mark decimals or lists, as other columns have a decimal point"
    is_amount = found.currencies or "no-break" in found.signs or mark in found.signs
    if f"groups {mark}" in found.signs and not (
        is_amount or (is_shown and _OTHER[mark] in found.signs)
    ):
        return mark, "its groups of digits may be thousands, or telephone numbers or lists"
    return mark, ""


def _all_evidence(text: Spool) -> _Evidence:
    if not (found := _evidence(text.sample[:SAMPLE])).readings:
        return found
    for more in text.each(_evidence):
        if not (found := found & more).readings:
            break
    return found


def _as_plain(text: Spool, found: _Evidence, mark: str) -> Spool:
    text = text.map(_bare) if "money" in found.signs else text
    return text.map(partial(_plain, mark)) if found.signs & {",", f"groups {mark}"} else text


def plain_numbers(text: Spool, notation: Notation, *, may_assume: bool) -> Spool:
    """Returns the cells as plain numbers such as 1234.5, or as they are if they are no numbers."""
    if may_assume:
        text = text.map(
            lambda cells: pc.replace_substring_regex(cells, r"^\+?(-?)0*([0-9])", r"\1\2")
        )
    if not (found := _all_evidence(text)).readings or len(found.currencies) > 1:
        return text
    mark, doubt = _mark_of(found, notation)
    return text if doubt and not may_assume else _as_plain(text, found, mark)


def doubt_about_points(text: Spool, notation: Notation) -> str:
    """Returns any reason to doubt that 1.250 is what it would be as a plain number."""
    if notation.mark == "." or len((found := _all_evidence(text)).readings) < 2:
        return ""
    return _mark_of(found, notation)[1] if "." in found.signs else ""


def are_numbers(cells: ArrowArray) -> Bools:
    return to_numpy(matches(_bare(cells), _ANY_NUMBER), False)


def _stray_cell(text: Spool) -> str:
    """Returns why a column that starts mostly with numbers is not numbers."""
    start = text.sample[:SAMPLE].drop_null()
    if len(start) and all_match(start, f"({_ANY_NUMBER}){_SPACES}%"):
        return "12% may stand for 12 or for 0.12"
    is_number = matches(_bare(start), _ANY_NUMBER)
    if (pc.mean(is_number).as_py() or 0) < 0.6 or any_contains(start, "^0[0-9]"):
        return ""
    for cells in text:
        for stray in cells.filter(pc.invert(matches(_bare(cells), _ANY_NUMBER)))[:1].to_pylist():
            is_code = re.fullmatch(r"[-+]?(0[0-9].*|[0-9]+)", stray)
            return "" if is_code else f"{stray[:40]!r} is no number"
    return ""


def _loss_as_floats(has_mark: bool, cells: ArrowArray) -> str:
    """Returns what floats would lose of plain numbers."""
    code = "[0-9]{3,}E[0-9]+" if has_mark else "[0-9]+E[0-9]+"
    for cell in cells.filter(matches(cells, code))[:1].to_pylist():
        return f"{cell[:40]} may be a code"
    cells = cells.filter(pc.match_substring_regex(cells, "^.{16}|[eE].?[0-9]{3}"))
    cells = cells.filter(pc.not_equal(cells.cast(pa.float64()).cast(cells.type), cells))
    lost = (cell for cell in cells.to_pylist() if not is_spelt_by(float(cell), cell))
    return next((f"a float would round {cell[:40]}" for cell in lost), "")


def _are_codes(text: Spool, notation: Notation) -> bool:
    """Says whether 1.10 is another thing than 1.1 here, as it is after 1.9."""
    if notation.may_be_codes:
        return any(text.each(partial(any_contains, pattern=r"\.[0-9]+0$|[0-9][eE]")))
    listed = f" {' '.join(text.sample[:SAMPLE].drop_null().to_pylist())} "
    return re.search(r" ([0-9]+)\.8 \1\.9 \1\.10 ", listed) is not None


def _as_money(plain: Spool) -> Spool | None:
    """Returns decimals, unless the amounts have too many places or digits to be exact."""

    def sizes(cells: ArrowArray) -> tuple[int, int]:
        if not all_match(cells, r"-?[0-9]*\.?[0-9]*"):
            return MOST_DIGITS, MOST_DIGITS
        parts = (pc.replace_substring_regex(cells, one, "") for one in (r"^-|\..*", r"^[^.]*\.?"))
        digits, places = (pc.max(pc.utf8_length(part)).as_py() or 0 for part in parts)
        return digits, places

    digits, places = map(max, zip((0, 2), *plain.each(sizes), strict=True))
    if places > _MOST_PLACES_OF_MONEY or digits + places > MOST_DIGITS:
        return None
    return plain.map(lambda cells: cells.cast(pa.decimal128(MOST_DIGITS, places)))


def numbers_in(text: Spool, notation: Notation) -> Spool | str:
    """Returns the column as numbers, or the reason why it must stay text, if it needs one."""
    if not (found := _all_evidence(text)).readings:
        return _stray_cell(text)
    if len(found.currencies) > 1:
        return f"it mixes the currencies {' and '.join(sorted(found.currencies)[:3])}"
    mark, doubt = _mark_of(found, notation)
    if doubt:
        return doubt
    plain = _as_plain(text, found, mark)
    if (found.currencies or notation.is_money) and (money := _as_money(plain)) is not None:
        return money
    if "int" in found.readings:
        return plain.map(lambda cells: cells.cast(pa.int64()))
    if "not whole" not in found.signs or _are_codes(text, notation):
        return ""  # integers beyond 64 bits are codes too
    if mark not in found.signs and all(one is not None for one in plain.each(as_integers)):
        return plain.map(lambda cells: cells.cast(pa.int64()))
    loss = next(filter(None, plain.each(partial(_loss_as_floats, mark in found.signs))), "")
    return loss or plain.map(lambda cells: cells.cast(pa.float64()))
