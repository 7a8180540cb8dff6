"""Plain records that Python fills through NumPy and compiled code reads by name.

Numba's own arrays and classes count references, which costs more than a firing does. These are bare pointers.
"""

from __future__ import annotations

import functools
import operator
import typing
from typing import Any, Generic, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, models, register_model

Element = TypeVar("Element")
WORD = ir.IntType(64)


class Struct:
    """A record of 8-byte fields, declared by annotations: int, float, Array[...] or another record."""


class Array(Generic[Element]):
    """The address of consecutive numbers or records. Indexing is not checked."""

    def __getitem__(self, index: int) -> Element:
        raise TypeError("only compiled code can index an Array")

    def __setitem__(self, index: int, value: Element) -> None:
        raise TypeError("only compiled code can index an Array")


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


class Pointer(types.Type):
    """Numba's type for an Array, and for a record, which is an Array that starts at it."""

    def __init__(self, element: type) -> None:
        self.element = element
        super().__init__(f"{element.__name__}*")


@register_model(Pointer)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pointer: Pointer) -> None:
        super().__init__(manager, pointer, WORD.as_pointer())


def numba_type(annotation: Any) -> types.Type:
    if annotation in (int, float):
        return types.float64 if annotation is float else types.int64
    return Pointer(annotation if is_struct(annotation) else typing.get_args(annotation)[0])


def _access(context: Any, builder: Any, address: Any, kind: types.Type, name: str, value: Any = None) -> Any:
    typed = builder.bitcast(address, context.get_value_type(kind).as_pointer())
    access = builder.load(typed) if value is None else builder.store(value, typed)
    # Telling LLVM that different fields never overlap lets it keep them in registers and vectorise.
    metadata = builder.module.add_metadata
    node = metadata([name, metadata(["dcpn fields"]), WORD(0)])
    access.set_metadata("tbaa", metadata([node, node, WORD(0)]))
    return access


def _field(context: Any, builder: Any, pointer: Pointer, record: Any, name: str, value: Any = None) -> Any:
    declared = fields(pointer.element)
    offsets: Any = dtype(pointer.element).fields
    address = builder.gep(record, [WORD(offsets[name][1] // 8)])
    if is_struct(declared[name]):
        return address
    return _access(context, builder, address, numba_type(declared[name]), f"{pointer}{name}", value)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Pointer

    def generic_resolve(self, pointer: Pointer, name: str) -> types.Type | None:
        declared = fields(pointer.element)
        return numba_type(declared[name]) if name in declared else None


@lower_getattr_generic(Pointer)
def _get_field(context: Any, builder: Any, pointer: Pointer, record: Any, name: str) -> Any:
    return _field(context, builder, pointer, record, name)


@lower_setattr_generic(Pointer)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    pointer, given = signature.args
    value = context.cast(builder, arguments[1], given, numba_type(fields(pointer.element)[name]))
    _field(context, builder, pointer, arguments[0], name, value)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        pointer = arguments[0]
        if not isinstance(pointer, Pointer):
            return None
        item = numba_type(pointer.element) if pointer.element in (int, float) else pointer
        return item(pointer, types.int64)


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        pointer = arguments[0]
        if not isinstance(pointer, Pointer):
            return None
        return types.none(pointer, types.int64, numba_type(pointer.element))


def _element(builder: Any, pointer: Pointer, array: Any, index: Any) -> Any:
    words = dtype(pointer.element).itemsize // 8
    return builder.gep(array, [builder.mul(index, WORD(words), flags=["nsw"])], inbounds=True)


@lower_builtin(operator.getitem, Pointer, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer, item = signature.args[0], signature.return_type
    address = _element(builder, pointer, *arguments)
    return address if item == pointer else _access(context, builder, address, item, str(pointer))


@lower_builtin(operator.setitem, Pointer, types.Integer, types.Number)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer, _, item = signature.args
    _access(context, builder, _element(builder, pointer, *arguments[:2]), item, str(pointer), arguments[2])
    return context.get_dummy_value()


@intrinsic
def shifted(typing_context: Any, array: Any, offset: Any) -> Any:
    """Return the Array that starts `offset` elements further on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _element(builder, array, *arguments)

    return array(array, types.int64), generate


def addressed(element: type) -> Any:
    """Return a compiled function that gives the Array of such elements at an address."""

    def typer(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], WORD.as_pointer())

        return Pointer(element)(types.int64), generate

    return intrinsic(typer)


@intrinsic
def address_of(typing_context: Any, array: Any) -> Any:
    return types.int64(array), lambda context, builder, _, values: builder.ptrtoint(values[0], WORD)


@intrinsic
def call(typing_context: Any, address: Any, values: Any) -> Any:
    """Call the C function at an address with a tuple of values. It returns nothing."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        passed = cgutils.unpack_tuple(builder, arguments[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), passed)
        return context.get_dummy_value()

    return types.none(types.int64, values), generate


@intrinsic
def copy_words(typing_context: Any, target: Any, source: Any, count: Any) -> Any:
    """Copy `count` 8-byte words between two Arrays, whatever they hold."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cgutils.raw_memcpy(builder, *arguments, 8)
        return context.get_dummy_value()

    return types.none(target, source, types.int64), generate


@intrinsic
def lowest_bit(typing_context: Any, mask: Any) -> Any:
    """Return the position of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@intrinsic
def word_of(typing_context: Any, real: Any) -> Any:
    """Return the bits of a float."""
    return types.int64(types.float64), lambda context, builder, _, values: builder.bitcast(values[0], WORD)


@intrinsic
def real_of(typing_context: Any, word: Any) -> Any:
    """Return the float with these bits."""
    real = ir.DoubleType()
    return types.float64(types.int64), lambda context, builder, _, values: builder.bitcast(values[0], real)
