"""The docstrings say what they must, what they say holds, and the reference is made of them."""

import doctest
import inspect
import pydoc
import re

import pytest
import reference
from places import EXAMPLES
from test_interface import MODULES

import dyntree
from dyntree.planar import Embedding
from dyntree.succinct import BitVector, Parens


def public_objects():
    for module in MODULES:
        for name in module.__all__:
            if not inspect.ismodule(exported := getattr(module, name)):
                yield name, exported
            for base in getattr(exported, "__mro__", ()):
                for key in vars(base) if "dyntree" in base.__module__ else ():
                    member = getattr(exported, key)
                    is_public = key in reference.PROTOCOLS or key[0] != "_"
                    if is_public and (inspect.isroutine(member) or isinstance(member, property)):
                        yield f"{name}.{key}", member


PUBLIC = dict(public_objects())
TEXTS = {name: " ".join((inspect.getdoc(one) or "").split()) for name, one in PUBLIC.items()}
WITH_EXAMPLES = {text: name for name, text in TEXTS.items() if ">>>" in text}.values()


def test_each_says_what_it_returns_costs_and_refuses():
    lacking = [name for name, text in TEXTS.items() if not text]
    for name, one in PUBLIC.items():
        if inspect.isclass(one) or one is dyntree.TOP or name.startswith("Lists."):
            continue
        wanted = [r"Takes [^.]*time"]
        if not isinstance(one, property):
            wanted += [r"Raises \w|Refuses nothing"]
            wanted += [r"[Rr]eturns "] * (not name.endswith(("__setitem__", "__delitem__")))
        lacking += [(name, part) for part in wanted if not re.search(part, TEXTS[name])]
    assert lacking == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    example = doctest.DocTestParser().get_doctest(text, {"dyntree": dyntree}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


@pytest.mark.parametrize(
    ("claim", "error"),
    [
        ("NodeNotFoundError for an unknown id", dyntree.NodeNotFoundError),
        ("NodeNotFoundError if there is no node", dyntree.NodeNotFoundError),
        ("ValueError for a dart from before", ValueError),
        ("InvalidEditError for a dart from before", dyntree.InvalidEditError),
        ("IndexError for a position out of range", IndexError),
        ("IndexError if `k` is out of range", IndexError),
    ],
)
def test_what_is_said_to_be_refused_is_refused(claim, error, apes):
    square = Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
    subjects = [apes, apes.columns["length"], square, BitVector("01"), Parens("()")]
    others = {"column": "length", "key": "a", "other": apes, "bit": 1, "text": "a"}
    others["ranks"] = ["genus"]
    methods = [
        getattr(subject, name.partition(".")[2])
        for subject in subjects
        for name, text in TEXTS.items()
        if name.startswith(f"{type(subject).__name__}.") and claim in text
    ]
    assert methods
    for method in methods:
        given = [one for one in inspect.signature(method).parameters.values() if one.kind < 2]
        needed = [one for one in given if one.default is one.empty] or given[:1]
        keywords = {"within": 999} if method.__name__ == "search" else {}
        with pytest.raises(error):
            method(*(others.get(one.name, 999) for one in needed), **keywords)


def test_help_has_no_line_that_runs_off_the_screen():
    for name, one in PUBLIC.items():
        lines = pydoc.plain(pydoc.render_doc(one)).splitlines()
        assert max(map(len, lines)) <= 110, name


def test_the_reference_is_up_to_date():
    stored = {path: path.read_text("utf-8") for path in reference.FOLDER.iterdir()}
    assert stored == reference.pages(), "run `make reference`"
