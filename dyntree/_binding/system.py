"""The calls to the operating system that Python does not offer."""

from dyntree._binding.core import ffi, lib


def pin_file(path: str) -> object:
    """Keeps a file's identity from passing to another file, for as long as the result lives."""
    with open(path, "rb") as file:
        pin = lib.dt_pin_file(file.fileno())
    return ffi.gc(pin, lib.dt_unpin_file) if pin else None


def free_semaphore(name: bytes) -> bool:
    """Unlocks a named semaphore, and says whether it exists."""
    return bool(lib.dt_free_semaphore(name))
