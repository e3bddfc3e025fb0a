"""A small sample of each structure of dyntree.succinct, and a way to put every query to one."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

import dyntree
from dyntree import succinct

_NUMBERS = np.arange(150) ** 3 % 151
_TEXT = b"abracadabra, \0 cadabra! " * 5 + bytes(_NUMBERS[:40].tolist())
_EDGES = np.column_stack([np.arange(150) // 5, np.arange(150) % 5 * (1 + np.arange(150) // 70)])
_PARENS = "(" * 700 + "()(())" * 150 + ")" * 700
_NOT_QUERIES = {"check", "from_packed", "open", "save", "to_packed", "add", "insert", "delete"}

SAMPLES: dict[str, Callable[[], Any]] = {
    "StaticBitVector": lambda: succinct.StaticBitVector(_NUMBERS % 2),
    "StaticParens": lambda: succinct.StaticParens("(()(()))"),
    "SparseBitVector": lambda: succinct.SparseBitVector(_NUMBERS, 900),
    "CompressedBitVector": lambda: succinct.CompressedBitVector(_NUMBERS % 7 == 0),
    "PartialSums": lambda: succinct.PartialSums(_NUMBERS),
    "Permutation": lambda: succinct.Permutation(np.argsort(_NUMBERS, kind="stable"), 3),
    "RangeMin": lambda: succinct.RangeMin(_NUMBERS),
    "WaveletTree": lambda: succinct.WaveletTree(_NUMBERS),
    "StaticWaveletTree": lambda: succinct.StaticWaveletTree(_NUMBERS),
    "Huffman": lambda: succinct.StaticWaveletTree(_TEXT, huffman=True),
    "Grid": lambda: succinct.Grid(*_EDGES.T),
    "Relation": lambda: succinct.Relation(*_EDGES.T),
    "Louds": lambda: succinct.Louds(dyntree.Tree.from_parens("(()(()))()" * 9)),
    "Dfuds": lambda: succinct.Dfuds(dyntree.Tree.from_parens("(()(()))()" * 9)),
    "BinaryTree": lambda: succinct.BinaryTree([1, -1, 3, -1], [2, -1, -1, -1]),
    "PioneerParens": lambda: succinct.PioneerParens(_PARENS),
    "BookEmbedding": lambda: succinct.BookEmbedding(_EDGES),
    "CompressedGraph": lambda: succinct.CompressedGraph(_EDGES),
    "FMIndex": lambda: succinct.FMIndex(_TEXT, 4),
    "SuffixTree": lambda: succinct.SuffixTree(_TEXT),
    "Grammar": lambda: succinct.Grammar(_TEXT),
    "LZIndex": lambda: succinct.LZIndex(_TEXT),
}


def queries_of(held: Any) -> Iterator[tuple[Callable[..., Any], list[str]]]:
    """Each with the names of its parameters."""
    for name in dir(held):
        is_public = name == "__getitem__" or not name.startswith(("_", "insert_", "delete_"))
        if is_public and name not in _NOT_QUERIES and inspect.ismethod(getattr(held, name)):
            yield getattr(held, name), list(inspect.signature(getattr(held, name)).parameters)


def answers_of(held: Any) -> list[Any]:
    """To many questions, of which some are refused."""
    size, answers = len(held), []
    numbers = sorted({0, 1, 2, 7, size // 3, size // 2, size - 1, size})
    for method, names in queries_of(held):
        if names == ["pattern"]:
            asked = [[b"a"], [b"abra"], [b"cadabra! abracadabra"], [b""]]
        else:
            asked = [[one, *numbers[at + 1 :], size, size, size] for at, one in enumerate(numbers)]
        for arguments in asked:
            with suppress(dyntree.DyntreeError):
                answer = method(*arguments[: len(names)])
                answers.append(answer.tolist() if isinstance(answer, np.ndarray) else repr(answer))
    return answers


def load_changed(name: str, change: Callable[[bytes], bytes]) -> None:
    """Only a DyntreeError may come of it."""
    held = SAMPLES[name]()
    arrays = held._arrays()
    sizes = np.cumsum(list(map(len, arrays)))
    content = np.frombuffer(change(b"".join(map(bytes, arrays))), np.uint8)
    changed = [part.copy() for part in np.split(content, sizes[:-1])]
    with dyntree._errors.decoding(name):
        held._restore(changed)
    if len(held) < 10**6:
        answers_of(held)
        held.check()
