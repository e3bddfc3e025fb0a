"""What a write transaction can do to the history. The database and the commands share these."""

from dyntree._base.arrays import integer
from dyntree._errors import ArgumentError, ArgumentTypeError, UnknownNameError
from dyntree._storage import versions
from dyntree._storage.archive import Archive
from dyntree._storage.head import Tags
from dyntree._storage.transaction import Transaction
from dyntree._structure.interface import handle_over, state_of
from dyntree._structure.state import editable_layers


def set_keep(transaction: Transaction, keep: int | None) -> None:
    if keep is not None and not 0 <= (keep := integer(keep)) < 1 << 62:
        raise ArgumentError("keep is a number of versions from 0 up, or None for all")
    transaction._keeping = transaction._keeping._replace(keep=keep)


def _require_text(name: object) -> None:
    if not isinstance(name, str):
        raise ArgumentTypeError(f"a tag is a str, not {type(name).__name__}")


def tag(transaction: Transaction, name: str, version: int | str | None) -> int:
    _require_text(name)
    if not name.strip() or name.strip().lstrip("+-").isdigit():
        raise ArgumentError(f"a tag cannot be blank or a number, as {name!r} is")
    number = versions.number_of(transaction._head, version)
    tags = transaction._keeping.tags.versions.copy()
    if tags.setdefault(name, number) != number:
        raise ArgumentError(f"the tag {name!r} is on version {tags[name]}; remove it first")
    transaction._keeping = transaction._keeping._replace(tags=Tags(tags))
    return number


def untag(transaction: Transaction, name: str) -> None:
    _require_text(name)
    versions.number_of(transaction._head, name)
    tags = {one: at for one, at in transaction._keeping.tags.versions.items() if one != name}
    transaction._keeping = transaction._keeping._replace(tags=Tags(tags))


def _next_id(transaction: Transaction, name: str, binding: versions.PreviousBinding) -> int:
    """Above the ids of all the trees that have had the name since."""
    live = transaction._number_of(name)
    return max(binding.next_id, 0 if live is None else Archive(transaction._reader, live).next_id())


def restore(transaction: Transaction, version: int | str, only: str | None) -> None:
    reader, head = transaction._reader, transaction._head
    previous = versions.bindings_at(reader, head, number := versions.number_of(head, version))
    # A tree that has lost its name may have lived on under any name that was given another tree.
    renewed = {
        name: one for name, one in previous.items() if one.tree != transaction._number_of(name)
    }
    next_elsewhere = max((_next_id(transaction, *one) for one in renewed.items()), default=0)
    if only is not None:
        if not isinstance(only, str) or (
            previous[only].tree is None if only in previous else only not in transaction
        ):
            raise UnknownNameError(f"version {number} has no tree or embedding {only!r}")
        previous = {name: one for name, one in previous.items() if name == only}
    for name, binding in previous.items():
        if binding.tree is None:
            if name in transaction:
                del transaction[name]
            continue
        stored = Archive(reader, binding.tree).load(binding.position)
        next_id = next_elsewhere if name in renewed else _next_id(transaction, name, binding)
        transaction[name] = handle_over(stored.type.editable, stored.state)
        for layer in editable_layers(state_of(transaction[name])):
            if layer.shape.has_ids:
                layer.shape.raise_next_id(next_id)
    if transaction._message is None:
        transaction._message = f"Restored {'' if only is None else f'{only!r} to '}version {number}"
