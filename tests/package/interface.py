"""Lists the public interface, and tells whether it still offers a line of an earlier list.

Run it to print the lines that no release has offered yet.
"""

import inspect
import re
from inspect import Parameter
from pathlib import Path

import click

import dyntree
from dyntree import _cli
from dyntree._formats.catalog import PLANAR_FORMATS, TREE_FORMATS, format_function
from dyntree._workload.methods import METHODS

MODULES = dyntree, dyntree.planar, dyntree.succinct
PROTOCOLS = [
    f"__{name}__" for name in ["contains", "delitem", "enter", "getitem", "iter", "len", "setitem"]
]
RELEASES = sorted((Path(__file__).parent / "released").glob("*.txt"))


def parameters(function):
    signature = inspect.signature(function)
    plain = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    return signature.replace(parameters=plain, return_annotation=signature.empty)


def describe_class(path, cls):
    if issubclass(cls, Exception):
        yield f"{path}({', '.join(base.__name__ for base in cls.__bases__)})"
        return
    yield f"{path}{parameters(cls)}"
    own = {name for base in cls.__mro__ if "dyntree" in base.__module__ for name in vars(base)}
    for name in sorted(own):
        member = getattr(cls, name)
        if member is not None and (not name.startswith("_") or name in PROTOCOLS):
            yield f"{path}.{name}{parameters(member) if callable(member) else ''}"
            if getattr(member, "fset", None):
                yield f"{path}.{name} = VALUE"
    fields = inspect.get_annotations(cls).keys() - own
    yield from (f"{path}.{name}" for name in sorted(fields) if not name.startswith("_"))


def describe_command(name, command):
    arguments = [one for one in command.params if isinstance(one, click.Argument)]
    yield " ".join(["$ dyntree", name, *(one.name.upper() for one in arguments)])
    yield f"$ dyntree {name} needs {sum(one.required for one in arguments)}"
    for option in command.params:
        if isinstance(option, click.Option):
            for flag in [*option.opts, *option.secondary_opts]:
                yield f"$ dyntree {name} {flag}{'' if option.is_flag else ' VALUE'}"
                for choice in getattr(option.type, "choices", ()):
                    yield f"$ dyntree {name} {flag} = {choice}"


def describe_formats(module, formats):
    for name, format in sorted(formats.items()):
        for verb in ["read", "write"][: 1 + format.is_written]:
            given = parameters(format_function(formats, name, verb, "", {})).parameters.values()
            options = inspect.Signature([one for one in given if one.kind is one.KEYWORD_ONLY])
            yield f"{module}.{verb} as {name}{options}"
        for extension in f"{format.extensions} {format.shared_extensions}".split():
            yield f"{module} takes {extension} as {name}"


def describe():
    for module in MODULES:
        for name in module.__all__:
            path, exported = f"{module.__name__}.{name}", getattr(module, name)
            if inspect.isclass(exported):
                yield from describe_class(path, exported)
            else:
                yield f"{path}{parameters(exported) if callable(exported) else ''}"
    for name, command in sorted(_cli.dyntree.commands.items()):
        yield from describe_command(name, command)
    yield from describe_formats("dyntree", TREE_FORMATS)
    yield from describe_formats("dyntree.planar", PLANAR_FORMATS)
    for subject, methods in METHODS.items():
        for name, method in sorted(methods.items()):
            yield f"script for {subject}: {name} {method.usage}".strip()


def parse(signature):
    return list(inspect.signature(eval(f"lambda {signature[1:-1]}: None")).parameters.values())


def accepts_every_call(old, new):
    """Both are lists of parameters."""
    by_name = {one.name: one for one in new}
    for at, one in enumerate(old):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            if all(other.kind is not one.kind for other in new):
                return False
            continue
        now = by_name.pop(one.name, None)
        if (
            now is None
            or now.kind not in (one.kind, one.POSITIONAL_OR_KEYWORD)
            or (one.kind is not one.KEYWORD_ONLY and new.index(now) != at)
            or one.default not in (one.empty, now.default)
        ):
            return False
    variable = Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD
    if any(one.default is one.empty and one.kind not in variable for one in by_name.values()):
        return False
    # Where keywords name columns, a new keyword would hide a column.
    return not {"values", "equals"} & {one.name for one in old} or keywords(old) == keywords(new)


def keywords(given):
    return {one.name for one in given if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)}


def is_offered(line, lines):
    if line in lines:
        return True
    if re.fullmatch(r"\$ dyntree \w+( [A-Z_]+)*|script .*", line):  # more may follow, if optional
        more = r"( [A-Z_]+)+" if line[0] == "$" else r"( \[\S+\])+"
        return any(re.fullmatch(re.escape(line) + more, one) for one in lines)
    name, opening, rest = line.partition("(")
    found = [one.removeprefix(name) for one in lines if opening and one.startswith(name + "(")]
    if found and name.endswith("Error"):
        bases = {base.__name__ for base in getattr(dyntree, name.split(".")[-1]).__mro__}
        return set(rest[:-1].split(", ")) <= bases
    return bool(found) and accepts_every_call(parse(opening + rest), parse(found[0]))


def released():
    return [line for release in RELEASES for line in release.read_text().splitlines()]


def unreleased():
    known = set(released())
    return [line for line in describe() if line not in known]


if __name__ == "__main__":
    print("".join(f"{line}\n" for line in unreleased()), end="")
