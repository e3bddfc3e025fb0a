"""The directory reader."""

import os
from datetime import UTC, datetime

import dyntree


def test_entries_come_in_order_and_links_are_not_followed(tmp_path):
    (tmp_path / "b" / "empty").mkdir(parents=True)
    (tmp_path / "b" / "loop").symlink_to(tmp_path)
    (tmp_path / "a.txt").write_bytes(b"12345")
    (tmp_path / os.fsdecode(b"c\xff")).touch()
    tree = dyntree.read(tmp_path)
    assert tree.to_parens() == "(()(()())())"
    assert [tuple(tree.columns[one][v] for one in ("name", "type", "size")) for v in tree] == [
        (tmp_path.name, "directory", None),
        ("a.txt", "file", 5),
        ("b", "directory", None),
        ("empty", "directory", None),
        ("loop", "link", None),
        (os.fsdecode(b"c\xff"), "file", 0),
    ]


def test_each_entry_has_the_time_that_it_was_modified(tmp_path):
    (tmp_path / "a").touch()
    os.utime(tmp_path / "a", ns=(0, 1_614_834_367_000_008_999))
    times = dyntree.read(tmp_path).columns["mtime"]
    assert times[1] == datetime(2021, 3, 4, 5, 6, 7, 8, UTC) < times[0]
