"""Every kept version remembers its base, whatever form the base has taken since."""

import io

import pytest

import dyntree
from dyntree._structure import base_tracking

RELEASE = b"id,parent\nr,\na,r\nb,r\nc,a\n"


def release(more=b""):
    return dyntree.read(io.BytesIO(RELEASE + more))


@pytest.mark.parametrize("keep", [3, None])
@pytest.mark.parametrize("is_compacted_often", [False, True])
def test_old_versions_and_backups_can_be_updated(keep, is_compacted_often, tmp_path, monkeypatch):
    if is_compacted_often:
        monkeypatch.setattr(base_tracking, "_LEAST_TO_COMPACT", 0)
    with dyntree.open(tmp_path / "a.db", sync=False) as db:
        db.keep = keep
        with db.write() as txn:
            txn["t"] = release()
        for number in range(12):
            with db.write() as txn:
                txn["t"].insert_left_child(txn["t"].root, id=f"own {number}")
            if number < 8 and number % 2:
                db.checkpoint()
        db.backup(tmp_path / "b.db")
    for name in "a.db", "b.db":
        with dyntree.open(tmp_path / name) as db:
            for version in [one.number for one in db.versions() if one.number][-9:]:
                with db.read(version) as txn:
                    tree = txn["t"].copy()
                before = set(tree.columns["id"][tree.subtree()])
                tree.update_from(release(b"d,b\n"))
                assert set(tree.columns["id"][tree.subtree()]) == before | {"d"}
