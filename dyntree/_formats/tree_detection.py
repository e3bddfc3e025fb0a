"""Which format a file of a tree has."""

import os
import re
from collections import Counter
from typing import Any

from dyntree._base.wording import option
from dyntree._formats.catalog import TREE_FORMATS, format_of_name, format_of_start
from dyntree._formats.common.compression import split_name
from dyntree._formats.common.signatures import is_parquet, is_sqlite, is_tar, start_of
from dyntree._formats.common.source import ZIP_MAGIC, Source
from dyntree._structure.snapshot_file import MAGIC as SNAPSHOT_MAGIC

_TABLE_OPTIONS = re.compile(
    "_columns?$|^(path_separator|delimiter|repeats|table_name|blanks|column_types)$"
)
_OBO = re.compile(r"(?m)^format-version: |^\[Term\]\s+id: ")
_YAML_LINE = re.compile(r"""\s*(- +)?[\w"'][^:\t,]*:( .*)?""")
_NESTED_LINE = re.compile(r"[ \t\xa0\u3000]+\S|[ \xa0│┃║|]*([├└┣┗╰╠╚]|[|+`\\][-─_]+)|[-*+•] ")
_XML_PHYLOGENY = re.compile(
    r"(?si)(?>\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*>)*+<(?:\w+:)?(phyloxml|nexml)[\s>]"
)
_JPLACE = re.compile(
    r'"tree"\s*:\s*"\([^"]{0,999}?[{\[]\d+[}\]]|"placements"\s*:\s*\[\s*\{\s*"(?:p|nm?)"'
)
_JSON_OBJECTS = re.compile(r'\[?\s*\{\s*"')
# Prose may start with a tag or a parenthesis too, but not like this.
_NO_PROSE = re.compile(rf"{_JSON_OBJECTS.pattern}|<\?xml\s|\([^\r\n]*\)[^\s()]*;\s*\Z")
_PSTREE = re.compile(r"(?m)^(?>.*?[\w)}\]](?:─[─┬]─|-\+-)\S).*\n[ │|]*[├└|`][─-]")
_TABLE_RULE = re.compile(r"(?m)^ *\|?(?: *+:?-++:? *+\|)++(?: *+:?-++:?)? *+\r?$")
_SAMPLE_LINES = 200


def _format_of_container(source: Source) -> str | None:
    if source.path is not None and source.is_folder:
        has_nodes = os.path.isfile(os.path.join(source.path, "nodes.dmp"))
        return "taxdump" if has_nodes else "directory"
    if source.head.startswith(SNAPSHOT_MAGIC):
        return "snapshot"
    if source.head.startswith(ZIP_MAGIC):
        return "table" if "xl/workbook.xml" in source.zip.namelist() else "taxdump"
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("it is an old or encrypted Office file; save it as .xlsx or .csv")
    if is_parquet(source.head) or is_sqlite(source.head):
        return "table"
    return "taxdump" if is_tar(source.head) else None


def _format_of_phylogeny(start: str) -> str | None:
    """These are often named for the syntax that they are written in."""
    if start[:6].upper() == "#NEXUS":
        return "nexus"
    if top := _XML_PHYLOGENY.match(start):
        return top[1].lower()
    return "jplace" if start[:1] == "{" and _JPLACE.search(start) else None


def _is_outline(lines: list[str]) -> bool:
    """Many lines are indented, drawn or bulleted, and no delimiter makes columns of them."""
    for delimiter in "\t;,":
        counts = Counter(line.strip().count(delimiter) for line in lines)
        for count, rows in counts.most_common(1):
            if count and (rows == len(lines) or (count > 1 and 2 * rows >= len(lines))):
                return False
    nested = sum(bool(_NESTED_LINE.match(line)) for line in lines)
    return (
        (len(lines) > 1 or nested == 1)
        and 4 * nested >= len(lines)
        and not all(line[0] == " " and line[1] != " " for line in lines)
    )


def _refuse_other_hierarchies(source: Source, start: str, lines: list[str]) -> None:
    extension = split_name(source.name)[0]
    if extension == ".obo" or _OBO.search(start):
        raise source.error(
            "it is an ontology in OBO, whose terms may have several parents (a DAG); "
            "import a table with one parent for each term"
        )
    keyed = sum(bool(_YAML_LINE.fullmatch(line)) for line in lines)
    opens_blocks = any(line.rstrip().endswith(":") for line in lines) and _is_outline(lines)
    if extension in (".yaml", ".yml") or (
        opens_blocks and (lines[0].rstrip() == "---" or 4 * keyed >= len(lines))
    ):
        advice = f"set {option('format', 'outline')} to take each line as a node"
        raise source.error(f"it is YAML; convert it to JSON, or {advice}")


def _outline_or_table(source: Source, start: str) -> str:
    """Refuses what is drawn like an outline, but has not one node on each line."""
    if _PSTREE.search(start):
        raise source.error(
            "it is drawn by pstree, with several nodes on a line; pstree -a draws one"
        )
    if not any(" " in rule or rule.count("|") > 1 for rule in _TABLE_RULE.findall(start)):
        return "outline"
    lines = [line for line in start.splitlines() if line.strip()]
    first = next(at for at, line in enumerate(lines) if "|" in line)
    has_list = any(map(_NESTED_LINE.match, lines[:first]))
    if not has_list and all("|" in line or line.startswith("```") for line in lines[first:]):
        return "table"
    cause = "it has a table of Markdown among other text, and it is unclear which of them is meant"
    raise source.error(cause, None, [{"format": "table"}, {"format": "outline"}])


def detect_format(source: Source, options: dict[str, Any]) -> str:
    if format := _format_of_container(source):
        return format
    start = start_of(source).lstrip()
    if format := _format_of_phylogeny(start):
        return format
    format = format_of_name(TREE_FORMATS, source.name)
    has_table_options = any(map(_TABLE_OPTIONS.search, options))
    if format and not (format == "outline" and (has_table_options or _NO_PROSE.match(start))):
        return _outline_or_table(source, start) if format == "outline" else format
    if has_table_options:
        return "json" if _JSON_OBJECTS.match(start) and "delimiter" not in options else "table"
    if re.fullmatch(r"[01\s]+", start):
        cause = f"these bits could be louds, dfuds or parens; set {option('format')}"
        raise source.error(cause, None, [{"format": one} for one in ("parens", "louds", "dfuds")])
    if format := format_of_start(TREE_FORMATS, start):
        return format
    lines = [
        line
        for line in start_of(source).splitlines()[:_SAMPLE_LINES]
        if line.strip() and line[0] != "#"
    ]
    _refuse_other_hierarchies(source, start, lines)
    is_outline = _is_outline(lines) and not options.keys() - {"encoding"}
    return _outline_or_table(source, start) if is_outline else "table"
