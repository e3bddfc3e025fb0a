"""Makes what is defined in private modules look like the public names that it is known by."""

import inspect
import sys
from types import ModuleType
from typing import Any


def _show_plain_signature(function: Any) -> None:
    """Spelt out, the annotations of scalars or arrays would fill a screen of `help()`."""
    function = getattr(function, "__func__", function)
    if inspect.isfunction(function) and "__signature__" not in vars(function):
        signature = inspect.signature(function)
        plain = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
        vars(function)["__signature__"] = inspect.Signature(plain)


def _move(exported: Any, module_name: str) -> None:
    """A class takes its methods along, or `help()` would name their private module."""
    for member in vars(exported).values() if isinstance(exported, type) else ():
        function = getattr(member, "__func__", member)
        if inspect.isfunction(function) and function.__module__ == exported.__module__:
            function.__module__ = module_name
    exported.__module__ = module_name


def publish(module_name: str) -> None:
    """Pickles name a class by its module, so that must be one that every later release has."""
    module = sys.modules[module_name]
    for name in module.__all__:
        if not isinstance(exported := getattr(module, name), ModuleType):
            _move(exported, module_name)
            _show_plain_signature(exported)
        for base in getattr(exported, "__mro__", ()):
            for key, member in vars(base).items() if "dyntree" in base.__module__ else ():
                if key.startswith("__") or not key.startswith("_"):
                    _show_plain_signature(member)
