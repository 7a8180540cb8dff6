"""Python's operators and the built-in functions of the language, as instructions."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dcpn.compiler import language
from dcpn.compiler.writing import Body, Cell, Pointer, Value, constant, kind_of, widest

_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
_BITWISE = {ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor", ast.LShift: "shl", ast.RShift: "ashr"}
_COMPARISONS = {  # of floats, and of whole numbers; only "not equal" holds for a NaN
    ast.Eq: ("oeq", "eq"),
    ast.NotEq: ("une", "ne"),
    ast.Lt: ("olt", "slt"),
    ast.LtE: ("ole", "sle"),
    ast.Gt: ("ogt", "sgt"),
    ast.GtE: ("oge", "sge"),
}
_PURE = "nounwind willreturn memory(none)"  # nothing reads errno
_ZERO = constant(0)


def _alike(body: Body, first: Value, second: Value, least: type = int) -> tuple[Value, Value]:
    kind = widest(widest(first.kind, second.kind), least)
    return body.widened(first, kind), body.widened(second, kind)


def compare(body: Body, operator: type[ast.cmpop], first: Value, second: Value) -> Value:
    first, second = _alike(body, first, second)
    of_floats, of_whole = _COMPARISONS[operator]
    test = f"fcmp {of_floats}" if first.kind is float else f"icmp {of_whole}"
    return body.make(bool, f"{test} {first}, {second.name}")


def truth(body: Body, value: Value) -> Value:
    return value if value.kind is bool else compare(body, ast.NotEq, value, _ZERO)


def _of_reals(name: str, body: Body, *arguments: Value) -> Value:
    reals = [body.widened(argument, float) for argument in arguments]
    return body.external(float, name, reals, "" if name.startswith("llvm.") else _PURE)


def _remainder(body: Body, first: Value, second: Value) -> Value:
    """Python's remainder has the sign of the divisor, where the processor's has that of the dividend."""
    rest = body.make(first.kind, f"{'frem' if first.kind is float else 'srem'} {first}, {second.name}")
    negative = [compare(body, ast.Lt, value, _ZERO) for value in (rest, second)]
    wrong = binary(body, ast.BitAnd, truth(body, rest), binary(body, ast.BitXor, *negative))
    rest = body.chosen(wrong, binary(body, ast.Add, rest, second), rest)
    return _of_reals("llvm.copysign.f64", body, rest, second) if rest.kind is float else rest


def binary(body: Body, operator: type[ast.operator], first: Value, second: Value) -> Value:
    if operator is ast.Pow:
        if second.kind is int and second.name in ("2", "4"):
            square = binary(body, ast.Mult, first, first)
            return square if second.name == "2" else binary(body, ast.Mult, square, square)
        return _of_reals("llvm.pow.f64", body, first, second)
    logical = operator in (ast.BitAnd, ast.BitOr, ast.BitXor)
    first, second = _alike(body, first, second, float if operator is ast.Div else bool if logical else int)
    if operator in _ARITHMETIC or operator is ast.Div:
        name = "f" * (first.kind is float) + _ARITHMETIC.get(operator, "div")
        return body.make(first.kind, f"{name} {first}, {second.name}")
    if operator is ast.Mod:
        return _remainder(body, first, second)
    if first.kind is float:
        raise TypeError(f"{operator.__name__} needs whole numbers")
    if operator is ast.FloorDiv:
        multiple = binary(body, ast.Sub, first, _remainder(body, first, second))
        return body.make(int, f"sdiv exact {multiple}, {second.name}")
    return body.make(first.kind, f"{_BITWISE[operator]} {first}, {second.name}")


def unary(body: Body, operator: type[ast.unaryop], value: Value) -> Value:
    if operator is ast.Not:
        return binary(body, ast.BitXor, truth(body, value), constant(True))
    if operator is ast.Invert:
        return binary(body, ast.BitXor, value, constant(-1))
    if operator is ast.UAdd:
        return value
    return body.make(float, f"fneg {value}") if value.kind is float else binary(body, ast.Sub, _ZERO, value)


def _element_type(array: Value) -> type:
    if not isinstance(array.kind, Pointer):
        raise TypeError(f"{array.kind} is neither an Array nor a Struct")
    return array.kind.element


def _shifted(body: Body, array: Value, offset: Value) -> Value:
    words = language.dtype(_element_type(array)).itemsize // 8
    return body.make(
        array.kind, f"getelementptr inbounds [{words} x i64], {array}, {body.widened(offset, int)}"
    )


def element(body: Body, array: Value, index: Value) -> Cell | Value:
    """Return the cell of a number in an Array, or the address of a record in it."""
    kind, address = _element_type(array), _shifted(body, array, index)
    return address if language.is_struct(kind) else Cell(kind, address.name, body.module.tag(kind.__name__))


def field(body: Body, record: Value, name: str) -> Cell | Value:
    """Return the cell of a field, or the address of a record within the record."""
    struct = _element_type(record)
    declared, layout = language.fields(struct)[name], language.dtype(struct).fields
    assert layout
    address = body.make(kind_of(declared), f"getelementptr inbounds i8, {record}, i64 {layout[name][1]}")
    if language.is_struct(declared):
        return address
    return Cell(address.kind, address.name, body.module.tag(f"{struct.__name__}.{name}"))


def _extreme(operator: type[ast.cmpop], body: Body, first: Value, *others: Value) -> Value:
    """As in Python, the first wins unless another beats it, which a NaN never does."""
    for other in others:
        first = body.chosen(compare(body, operator, other, first), other, first)
    return first


def _absolute(body: Body, value: Value) -> Value:
    if value.kind is float:
        return _of_reals("llvm.fabs.f64", body, value)
    return _extreme(ast.Gt, body, value, unary(body, ast.USub, value))


def _whole(body: Body, value: Value) -> Value:
    if value.kind is not float:
        return body.widened(value, int)
    return body.make(int, f"freeze {body.make(int, f'fptosi {value} to i64')}")  # any number, if none fits


def _call(body: Body, address: Value, values: Value) -> Value:
    function = body.make(Pointer(int), f"inttoptr {address} to ptr")
    return body.make(
        None, f"call void {function.name}({', '.join(map(str, body.unpacked(values)))}) nounwind"
    )


def _copy_words(body: Body, target: Value, source: Value, count: Value) -> Value:
    size = binary(body, ast.Mult, count, constant(8))
    return body.external(None, "llvm.memmove.p0.p0.i64", [target, source, size, constant(False)])


def _is_finite(body: Body, value: Value) -> Value:
    return compare(body, ast.Lt, _absolute(body, value), constant(math.inf))


_OF_LLVM = "sqrt sin cos exp log log2 copysign"
_OF_C = "asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf erfc expm1 log1p lgamma"
BUILT_IN: dict[Any, Callable[..., Value]] = {
    **{getattr(math, name): partial(_of_reals, f"llvm.{name}.f64") for name in _OF_LLVM.split()},
    **{getattr(np, name): partial(_of_reals, f"llvm.{name}.f64") for name in ("floor", "ceil", "rint")},
    **{getattr(math, name): partial(_of_reals, name) for name in _OF_C.split()},
    math.gamma: partial(_of_reals, "tgamma"),
    math.isfinite: _is_finite,
    math.isnan: lambda body, value: compare(body, ast.NotEq, value, value),
    abs: _absolute,
    min: partial(_extreme, ast.Lt),
    max: partial(_extreme, ast.Gt),
    int: _whole,
    float: lambda body, value: body.widened(value, float),
    language.shifted: _shifted,
    language.array_at: lambda body, kind, address: body.make(Pointer(kind), f"inttoptr {address} to ptr"),
    language.address_of: lambda body, array: body.make(int, f"ptrtoint {array} to i64"),
    language.call: _call,
    language.copy_words: _copy_words,
    language.unsigned_shift: lambda body, word, by: body.make(int, f"lshr {word}, {by.name}"),
    language.word_of: lambda body, real: body.make(int, f"bitcast {real} to i64"),
    language.real_of: lambda body, word: body.make(float, f"bitcast {word} to double"),
}
