"""Fails if a package of dyntree uses an underscored name that belongs to another."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "dyntree"
# The public classes of these packages derive from those of the structure package.
SUBCLASSING = "_structure", "_tree", "_planar"
# Other packages have methods with such names too, so the name alone would not give these away.
SEALED = {"_edit", "_layers", "_layout", "_read", "_size", "_state", "_values"}


def is_own(node: ast.Attribute) -> bool:
    return isinstance(node.value, ast.Name) and node.value.id in ("self", "cls")


def members_in(module: ast.Module) -> Iterator[str]:
    for node in ast.walk(module):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            if is_own(node):
                yield node.attr
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id


def reached_in(module: ast.Module, package: str, foreign: set[str]) -> Iterator[tuple[int, str]]:
    for node in ast.walk(module):
        if isinstance(node, ast.Attribute) and not is_own(node) and node.attr in foreign:
            yield node.lineno, node.attr
        elif isinstance(node, ast.ImportFrom):
            parts = (node.module or "").split(".")
            if parts[0] == "dyntree" and parts[1:2] not in ([], [package]):
                yield from ((node.lineno, one.name) for one in node.names)


def trespasses(source: Path) -> Iterator[str]:
    packages: dict[str, dict[Path, ast.Module]] = {}
    for path in sorted(source.rglob("*.py")):
        package = path.relative_to(source).parts[0].removesuffix(".py")
        packages.setdefault(package, {})[path] = ast.parse(path.read_text("utf-8"))
    members = {name: set().union(*map(members_in, one.values())) for name, one in packages.items()}
    for package, modules in packages.items():
        foreign = set().union(*members.values()) - members[package]
        foreign = foreign - members["_structure"] if package in SUBCLASSING else foreign | SEALED
        for path, module in modules.items():
            for line, name in reached_in(module, package, foreign):
                if name.startswith("_") and not name.startswith("__"):
                    yield f"{path}:{line}: {name} is private to another package"


if __name__ == "__main__":
    sys.exit("\n".join(trespasses(SOURCE)) or None)
