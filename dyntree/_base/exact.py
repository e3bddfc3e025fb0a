"""Floats and JSON, without the changes that parsing and printing them make in silence."""

import json
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

DEEPEST = 50


def is_spelt_by(number: float, text: str) -> bool:
    """Says whether a float gives the text back, if it is printed with as many digits."""
    digits = len(text.lower().partition("e")[0].replace(".", "").strip("-0"))
    try:
        return Decimal(f"{number:.{max(digits - 1, 0)}e}") == Decimal(text)
    except InvalidOperation:  # an exponent of many digits
        return False


def _plain(value: object) -> object:
    if not isinstance(value, np.bool_ | np.integer | np.floating) or value.dtype.kind == "m":
        raise TypeError(f"JSON has no {type(value).__name__}")
    return float(value) if isinstance(value, np.floating) else value.item()


def json_text(value: Any, **options: Any) -> str:
    """Raises TypeError or ValueError for what is no JSON value. The options are those of dumps."""
    waiting = [(value, 0)]
    while waiting:
        item, depth = waiting.pop()
        if depth > DEEPEST:
            raise ValueError(f"a value nests at most {DEEPEST} levels deep")
        if isinstance(item, dict):
            if not all(isinstance(key, str) for key in item):
                raise TypeError("the keys within it must be text")
            waiting += [(one, depth + 1) for one in item.values()]
        elif isinstance(item, list | tuple):
            waiting += [(one, depth + 1) for one in item]
    return json.dumps(value, allow_nan=False, default=_plain, **options)


def _exact_float(text: str) -> float:
    if repr(number := float(text)) != text and not is_spelt_by(number, text):
        raise ValueError(f"a float would round {text[:40]}")
    return number


def _whole_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        raise ValueError("an object repeats a key")
    return members


exact_json = json.JSONDecoder(parse_float=_exact_float, object_pairs_hook=_whole_object).decode
