"""The part of Python that can be compiled.

A value is a `bool`, an `int` of 64 bits that wraps around, a `float`, a tuple, an `Array` or a `Struct`. The last
two are bare addresses. A function states the types of its arguments and result, and a local variable takes the
widest type that is assigned to it. It may use assignments, `if`, `while`, `for` over a `range`, Python's
operators, most of `math`, `abs`, `min`, `max`, and global numbers and NumPy vectors.

Nothing is allocated, checked or raised: a division by zero or a root of a negative number gives infinity or NaN.
"""

from __future__ import annotations

import functools
import typing
from collections.abc import Callable
from typing import Any, Generic, NoReturn, TypeVar

import numpy as np

Element = TypeVar("Element")
Function = TypeVar("Function", bound=Callable[..., Any])


class Struct:
    """A record of 8-byte fields, declared by annotations: int, float, Array[...] or another record."""


class Array(Generic[Element]):
    """The address of consecutive numbers or records."""

    def __getitem__(self, index: int) -> Element:
        _only_compiled()

    def __setitem__(self, index: int, value: Element) -> None:
        _only_compiled()


def _only_compiled() -> NoReturn:
    raise TypeError("only compiled code can do this")


def is_struct(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Struct)


@functools.cache
def fields(struct: type) -> dict[str, Any]:
    return typing.get_type_hints(struct)


@functools.cache
def dtype(element: type) -> np.dtype:
    """Return NumPy's view of a number or a record. An Array field holds an address."""
    if element in (int, float):
        return np.dtype(np.float64 if element is float else np.int64)
    kinds = fields(element).items()
    return np.dtype(
        [(name, dtype(kind if kind is float or is_struct(kind) else int)) for name, kind in kinds]
    )


def _marking(attributes: str) -> Callable[[Function], Function]:
    def mark(function: Function) -> Function:
        vars(function)["llvm_attributes"] = attributes
        return function

    return mark


compiled = _marking("")  # lets compiled code call a function
inlined = _marking("alwaysinline")  # the same, on the path of every firing or every step
seldom = _marking("noinline optsize")  # the same, where the time to compile matters more than the speed


def shifted(array: Element, offset: int) -> Element:
    """Return the Array that starts `offset` elements further on."""
    _only_compiled()


def array_at(element: type[Element], address: int) -> Array[Element]:
    _only_compiled()


def address_of(array: object) -> int:
    _only_compiled()


def call(address: int, values: tuple[object, ...]) -> None:
    """Call the C function at an address. It returns nothing."""
    _only_compiled()


def copy_words(target: object, source: object, count: int) -> None:
    """Copy `count` 8-byte words between two Arrays, whatever they hold."""
    _only_compiled()


def unsigned_shift(word: int, by: int) -> int:
    """Shift to the right, and fill with zeros."""
    _only_compiled()


def word_of(real: float) -> int:
    """Return the bits of a float."""
    _only_compiled()


def real_of(word: int) -> float:
    """Return the float with these bits."""
    _only_compiled()
