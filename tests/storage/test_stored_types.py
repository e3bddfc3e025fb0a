"""A new type needs only its own classes and a line in the table of stored types."""

import json
import pickle

from click.testing import CliRunner

from dyntree import _cli
from dyntree._base.bits import parse_bits
from dyntree._storage import stored_types
from dyntree._structure.frozen import Frozen, frozen_layer
from dyntree._structure.state import Layout
from dyntree._structure.storable import Facts, Storable


class Tape(Storable):
    _layout = Layout("tape", (False,), lambda layers: layers[0])

    def text(self):
        return self._read().shape.all_bits().to_text("01")

    def prepend(self, text):
        self._edit().shape.insert_bits(0, parse_bits(text, "01"))

    def _facts(self):
        return Facts({"bits": len(self.text())}, "bit", self._state.shape.nbytes, {})


class FrozenTape(Frozen, Tape):
    pass


def test_storage_snapshots_and_commands_take_a_third_type(db, path, monkeypatch):
    table = [*stored_types.STORED_TYPES, stored_types.StoredType(Tape, FrozenTape)]
    monkeypatch.setattr(stored_types, "STORED_TYPES", table)
    with db.write() as txn:
        txn["tape"] = Tape._over(Tape._layout.empty(8))
    with db.write() as txn:
        txn["tape"].prepend("00101")
        FrozenTape._over(frozen_layer(txn["tape"]._state)).save(f"{path}.snapshot")
    db.close()
    assert pickle.loads(pickle.dumps(FrozenTape.open(f"{path}.snapshot"))).text() == "00101"
    for file, name in (path, "tape"), (f"{path}.snapshot", "trees.db.snapshot"):
        shown = CliRunner().invoke(_cli.dyntree, ["info", file, "--json"]).output
        assert json.loads(shown)["tapes"][name]["bits"] == 5
        refused = CliRunner().invoke(_cli.dyntree, ["export", file, f"{path}.nwk"]).output
        assert "is no tree or embedding" in refused
