"""Settings that make Arrow lighter, which only a whole process can choose."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class _WithoutPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("the commands do without pandas", name=name)


@contextmanager
def lean_arrow() -> Iterator[None]:
    """Its own allocator keeps what is freed, and it spends half a second on loading pandas."""
    if "pyarrow" in sys.modules:
        yield
        return
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    sys.meta_path.insert(0, finder := _WithoutPandas())
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
