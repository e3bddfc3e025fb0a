"""Returns freed memory to the system."""

from dyntree._binding.core import lib

_WORTH_GIVING_BACK = 1 << 22

_freed = 0


def note_passing(size: int) -> None:
    """Counts bytes that will soon be freed. A count lost among threads only delays giving back."""
    global _freed
    _freed += size


def give_back() -> bool:
    """Returns freed memory to the system if there is enough, and says whether there was."""
    global _freed
    if is_due := _freed >= _WORTH_GIVING_BACK:
        _freed = 0
        lib.dt_give_back()
    return is_due
