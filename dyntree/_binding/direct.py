"""Methods that C answers by itself where it can. csrc/python/api.h explains them."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from dyntree._base.top import TOP
from dyntree._binding.core import lib

if not lib.dt_add_python_types(b"dyntree._binding._native"):
    raise ImportError("the compiled core of dyntree could not be set up")

from dyntree._binding._native import CoreHandle, CoreObject, DirectMethod, Lock, Permit

__all__ = ["NO_LOCK", "CoreHandle", "CoreObject", "Lock", "Permit", "direct", "locked"]

Body = TypeVar("Body", bound=Callable[..., Any])

_AS_A_FUNCTION = *functools.WRAPPER_ASSIGNMENTS, "__code__", "__defaults__", "__kwdefaults__"
NO_LOCK = Lock(excludes=False)


def direct(
    call: int, kind: int = 0, letters: str | None = None, *planners: Callable[..., None]
) -> Callable[[Body], Body]:
    """Makes a method `locked`, and lets C answer it where the arguments fit the letters.

    There is a letter for each parameter after `self`, and by default each is "i".

        i  any integer              o  an integer from 0, or None    O  the same, or left out
        n  an integer from 0        t  an integer from 0, or TOP     T  the same, or left out
        b  0 or 1                   v  a value or a default          x  None, or left out

    After them, "*" takes keywords as the values of a row, and "+" hands all other arguments to the
    planner. A call on columns has a planner for each layer that it touches.
    """

    def decorate(body: Body) -> Body:
        _, *parameters = inspect.signature(body).parameters.values()
        names = tuple(
            one.name if one.kind is one.POSITIONAL_OR_KEYWORD else None for one in parameters
        )
        taken = "i" * len(names) if letters is None else letters
        method = DirectMethod(body, call, kind, taken, names, planners, TOP)
        return cast(Body, functools.update_wrapper(method, body, _AS_A_FUNCTION))

    return decorate


def locked(body: Body) -> Body:
    """Makes a method one step to other threads, and lets it use `_state` without asking.

    The body runs once the transaction allows reading, and once any deferred rollback is finished.
    """
    return direct(lib.DT_CALL_NOTHING, letters="")(body)
