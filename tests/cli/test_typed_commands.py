"""The commands and scripts, on columns that have a meaning or a constraint."""

import json

import pytest
from commands import cli, failure
from typed_values import TYPES, typed_tree

import dyntree

ACCOUNTS = """
add_column code uuid unique=true
add_column opened date index=true
add_column balance "decimal(12, 2)"
add_column meta json
alter_column name unique=siblings
set a code=00000000-0000-0000-0000-00000000000a opened=2021-03-04 balance=1.10
insert_right_child top name=d balance=2.20 'meta={"tags": ["x"]}'
alter_column balance name=amount dtype=decimal(14,3)
"""


def stored(path, tree):
    with dyntree.open(path) as db, db.write() as txn:
        txn["t"] = tree
    return path


@pytest.mark.parametrize("name", TYPES)
def test_values_are_given_and_shown_as_their_standard_texts(name, path):
    tree, (first, second, third) = typed_tree([name]), TYPES[name].texts
    tree.key_column = name
    stored(path, tree)
    assert cli("list", path, "--where", f"{name}={second}", "--no-header") == f"b\t{second}\n"
    assert cli("lineage", path, "--", third) == f"{third}\ttop; c\n"
    assert cli("find", path, "a") == f"#3\t{first}\ta\n"
    assert second in cli("show", path) + cli("list", path)
    assert "is unique" in failure("edit", path, "-", given=f"set top '{name}={first}'")
    cli("edit", path, "-", given=f"delete '{first}'\nset top '{name}={first}'")
    assert cli("list", path, "--columns", name).splitlines() == [name, first, third, second]
    assert first in cli("diff", path, "--by-id")
    assert "'soon'" in failure("list", path, "--where", f"{name}=soon")


def test_a_script_adds_and_alters_columns(path):
    cli("edit", stored(path, typed_tree([])), "-", given=ACCOUNTS)
    totals = cli("list", path, "--columns", "name", "--total", "amount", "--no-header")
    assert totals.splitlines()[:2] == ["top\t3.300", "c\t0.000"]
    *_, a, d = map(json.loads, cli("list", path, "--json").splitlines())
    assert (a["opened"], a["amount"], d["meta"]) == ("2021-03-04", 1.1, {"tags": ["x"]})
    facts = cli("info", path)
    for column in "name (str, unique among", "code (uuid, unique, indexed)", "(decimal(14, 3))":
        assert column in facts
    for line, cause in [
        ("set a amount=0.0001", "more than 3 decimal places"),
        ("set a meta={", "cannot be kept as JSON"),
        ("set a name=b", "its sibling #2"),
        ("add_column x int unique=maybe", "true, false or siblings"),
    ]:
        assert cause in failure("edit", path, "-", given=line)
