"""The `info` command."""

import os
from collections.abc import Iterator
from typing import Any

import click

import dyntree
from dyntree._base.wording import counted, printable
from dyntree._cli.opening import database_argument, only_name, reading_all
from dyntree._cli.output import json_option, print_lines, to_json
from dyntree._storage import stored_types
from dyntree._structure.interface import facts_of, kind_of_column, layout_of, loaded_nbytes
from dyntree._structure.storable import Facts


def _bits_per_unit(facts: Facts, nbytes: int) -> float | None:
    count = facts.counts[f"{facts.unit}s"]
    return 8 * nbytes / count if count else None


def _about(column: dyntree.Column) -> dict[str, Any]:
    nbytes, index_nbytes = loaded_nbytes(column)
    return {
        "dtype": kind_of_column(column).name,
        "indexed": column.indexed,
        "unique": column.unique,
        "on_edge": column.on_edge,
        "nbytes": nbytes,
        "index_nbytes": index_nbytes,
    }


def _as_json(facts: Facts) -> dict[str, Any]:
    groups = {
        key: {name: _about(column) for name, column in group.columns.items()}
        for key, group in facts.columns.items()
    }
    columns = [about for group in groups.values() for about in group.values()]
    total = facts.nbytes + sum(about["nbytes"] + about["index_nbytes"] for about in columns)
    space = {
        "nbytes": facts.nbytes,
        f"bits_per_{facts.unit}": _bits_per_unit(facts, facts.nbytes),
        "total_nbytes": total,
        f"total_bits_per_{facts.unit}": _bits_per_unit(facts, total),
    }
    return {**facts.counts, **space, **facts.others, **groups}


def _describe(name: str, facts: Facts) -> Iterator[str]:
    def share(nbytes: int) -> str:
        unit = f"{'an' if facts.unit[0] in 'aeiou' else 'a'} {facts.unit}"
        return f" ({bits:,.2f} bits {unit})" if (bits := _bits_per_unit(facts, nbytes)) else ""

    known = _as_json(facts)
    rows = [(noun, f"{count:,}") for noun, count in facts.counts.items() if count is not None]
    rows.append(("shape", f"{counted(facts.nbytes, 'byte')} with ids{share(facts.nbytes)}"))
    for key, group in facts.columns.items():
        for column, about in known[key].items():
            notes = {True: ", unique", "siblings": ", unique among siblings"}.get(
                about["unique"], ""
            )
            notes = ", key" if column == known.get("key_column") else notes
            notes += ", indexed" if about["indexed"] else ""
            notes += {True: ", on edges", "additive": ", additive on edges"}.get(
                about["on_edge"], ""
            )
            space = counted(about["nbytes"], "byte")
            space += f", index {about['index_nbytes']:,}" * bool(about["index_nbytes"])
            rows.append((group.heading, f"{printable(column)} ({about['dtype']}{notes}): {space}"))
    total = known["total_nbytes"]
    rows.append(("total", f"{counted(total, 'byte')}{share(total)}"))
    width = max(8, *(len(heading) for heading, _ in rows))
    yield f"\n{printable(name)}"
    yield from (f"  {heading:<{width}} {text}" for heading, text in rows)


@click.command()
@database_argument
@click.option("--name", help="Only this tree or embedding.")
@json_option
def info(database: str, name: str | None, as_json: bool) -> None:
    """List a database's trees and embeddings, with their sizes and columns.

    \b
    Example:
      dyntree info life.db
    """
    plurals = [f"{one.layout.name}s" for one in stored_types.STORED_TYPES]
    by_type: dict[str, dict[str, Facts]] = {plural: {} for plural in plurals}
    with reading_all(database) as found:
        for one in list(found) if name is None else [only_name(found, name)]:
            by_type[f"{layout_of(found[one]).name}s"][one] = facts_of(found[one])
        version = found.version if isinstance(found, dyntree.Transaction) else None
        size = os.path.getsize(database)
        if as_json:
            whole: dict[str, Any] = {"version": version, "file_bytes": size}
            for key, group in by_type.items():
                whole[key] = {one: _as_json(facts) for one, facts in group.items()}
            print_lines([to_json(whole)])
            return
        kind = "snapshot" if version is None else f"version {version}"
        print_lines([printable(f"{database}: {kind}, {counted(size, 'byte')}")])
        for group in by_type.values():
            for one, facts in group.items():
                print_lines(_describe(one, facts))
