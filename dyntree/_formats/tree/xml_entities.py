"""Keeps references to entities that only an external DTD declares, which is never loaded.

expat drops those in attributes and does not tell. So each passes through it in disguise.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from xml.parsers import expat

# Unicode sets this character aside for a program's own use. It stands for the ampersand.
_MARK = "\ufdd0"
_NAME = r"[A-Za-z_:\x80-\U0010ffff][-.0-9A-Za-z_:\x80-\U0010ffff]*+"
_REFERENCE = re.compile(f"&({_NAME});")
_UNFINISHED = re.compile(f"&(?:{_NAME})?")
_DISGUISED = re.compile(f"{_MARK}([^{_MARK};]++);")


class _PrologEnded(Exception):
    pass


def _end_prolog(*_: object) -> None:
    raise _PrologEnded


class Entities:
    def __init__(self) -> None:
        self.unknown: set[str] = set()
        self._disguised: set[str] = set()
        self._declared = {"amp", "lt", "gt", "quot", "apos"}
        self._is_standalone = True

    def _declare(self, name: str, is_parameter: bool, *_: object) -> None:
        if not is_parameter:
            self._declared.add(name)

    def _note_external_dtd(self) -> int:
        self._is_standalone = False
        return 1

    def _read_prolog(self, texts: Iterator[str]) -> list[str]:
        parser, taken = expat.ParserCreate(), []
        parser.EntityDeclHandler = self._declare
        parser.NotStandaloneHandler = self._note_external_dtd
        parser.StartElementHandler = _end_prolog
        if expat.version_info < (2, 4):  # which would expand entities without limit
            parser.EntityDeclHandler = _end_prolog
        with suppress(_PrologEnded, expat.ExpatError):  # the real parse meets the error too
            for text in texts:
                taken.append(text)
                parser.Parse(text)
            parser.Parse("", True)
        return taken

    def _disguise(self, match: re.Match[str]) -> str:
        if match[1] in self._declared:
            return match[0]
        self._disguised.add(match[1])
        return f"{_MARK}{match[1]};"

    def hiding(self, texts: Iterator[str]) -> Iterator[str]:
        texts, rest = chain(self._read_prolog(texts), texts), ""
        if self._is_standalone:
            yield from texts
            return
        for text in texts:
            text = rest + text
            last = _UNFINISHED.fullmatch(text, max(text.rfind("&"), 0))
            text, rest = (text[: last.start()], last[0]) if last else (text, "")
            yield _REFERENCE.sub(self._disguise, text)
        yield rest

    def all_restored(self, texts: list[str]) -> list[str]:
        return list(map(self.restored, texts)) if self._disguised else texts

    def restored(self, text: str, *, is_literal: bool = False) -> str:
        if _MARK not in text:
            return text

        def restore(match: re.Match[str]) -> str:
            if match[1] not in self._disguised:
                return match[0]
            if not is_literal:
                self.unknown.add(match[1])
            return f"&{match[1]};"

        return _DISGUISED.sub(restore, text)
