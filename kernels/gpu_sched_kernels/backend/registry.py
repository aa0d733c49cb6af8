"""Decorators that make plain Python callable from a kernel, on every target.

Each decorator returns a function that still runs as Python, which is all the simulator needs.
What a compiler needs is recorded, and handed over when that target first compiles something.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


class Overload(NamedTuple):
    function: Callable[..., Any]
    choose: Callable[..., Any]
    """Argument types in, Python implementation out."""
    inline: bool
    may_allocate: bool = False


class Primitive(NamedTuple):
    function: Callable[..., Any]
    result_type: Callable[..., Any]
    emit: Callable[..., Any]


OVERLOADS: list[Overload] = []
PRIMITIVES: list[Primitive] = []


def inlined(function: Function) -> Function:
    """A small helper, always merged into its caller."""
    OVERLOADS.append(Overload(function, lambda *types: function, inline=True))
    return function


def routine(function: Function) -> Function:
    """A large helper. The CPU keeps one copy of it, which shortens compilation."""
    OVERLOADS.append(Overload(function, lambda *types: function, inline=False))
    return function


def users_own(function: Function) -> Function:
    """A user's function. Unlike a helper, it may make arrays on the CPU."""
    OVERLOADS.append(Overload(function, lambda *types: function, inline=False, may_allocate=True))
    return function


def by_type(default: Function) -> Function:
    """Call the first argument's method of the same name, or `default` if it has none.

    The first argument is a NamedTuple. Its class settles the choice at compile time, and unlike
    a function passed as an argument it lets Numba's disk cache work.
    """

    def implementation(kind: type) -> Any:
        return getattr(kind, default.__name__, default)

    @functools.wraps(default)
    def dispatch(self: Any, *arguments: Any) -> Any:
        return implementation(type(self))(self, *arguments)

    OVERLOADS.append(
        Overload(dispatch, lambda *types: implementation(types[0].instance_class), inline=True)
    )
    return dispatch  # type: ignore[return-value]


def primitive(
    result_type: Callable[..., Any], emit: Callable[..., Any]
) -> Callable[[Function], Function]:
    """An operation written in LLVM instructions. The decorated body is the simulator's form."""

    def register(function: Function) -> Function:
        PRIMITIVES.append(Primitive(function, result_type, emit))
        return function

    return register
