"""The core's constants, without their prefix: DT_PARENT is `codes.PARENT`.

It also passes on the two functions of `core` that other packages may use.
"""

from typing import TYPE_CHECKING

from dyntree._binding.core import describe as describe
from dyntree._binding.core import free_cores as free_cores
from dyntree._binding.core import lib

globals().update({name[3:]: getattr(lib, name) for name in dir(lib) if name.startswith("DT_")})

if TYPE_CHECKING:

    def __getattr__(name: str) -> int: ...
