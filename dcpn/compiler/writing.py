"""Typed values, and the LLVM text of a module and of its functions."""

from __future__ import annotations

import itertools
import struct
import typing
from typing import Any, NamedTuple

import numpy as np

from dcpn.compiler.language import is_struct

_NUMBERS = {bool: "i1", int: "i64", float: "double"}  # each can stand in for those after it


class Pointer(NamedTuple):
    """The type of an Array, and of a record, which is an Array that starts at it."""

    element: type


class Several(NamedTuple):
    """The type of a tuple."""

    parts: tuple[Kind, ...]


Kind = type | Pointer | Several | None


class Value(NamedTuple):
    kind: Kind
    name: str

    def __str__(self) -> str:
        return f"{spelled(self.kind)} {self.name}"


def kind_of(annotation: Any) -> Kind:
    if annotation in (None, type(None)):
        return None
    if annotation in _NUMBERS:
        return annotation
    if typing.get_origin(annotation) is tuple:
        return Several(tuple(map(kind_of, typing.get_args(annotation))))
    return Pointer(annotation if is_struct(annotation) else typing.get_args(annotation)[0])


def spelled(kind: Kind) -> str:
    if isinstance(kind, Several):
        return "{" + ", ".join(map(spelled, kind.parts)) + "}"
    return "void" if kind is None else "ptr" if isinstance(kind, Pointer) else _NUMBERS[kind]


def widest(first: Kind, second: Kind) -> Kind:
    """Return the type that can hold the values of two."""
    if first == second:
        return first
    if isinstance(first, Several) and isinstance(second, Several):
        return Several(tuple(itertools.starmap(widest, zip(first.parts, second.parts, strict=True))))
    if first in _NUMBERS and second in _NUMBERS:
        return float if float in (first, second) else int
    raise TypeError(f"no type holds both {first} and {second}")


def constant(number: float) -> Value:
    if isinstance(number, bool):
        return Value(bool, str(number).lower())
    if isinstance(number, int):
        return Value(int, str((number + 2**63) % 2**64 - 2**63))
    return Value(float, "0x" + struct.pack(">d", number).hex())


class Module:
    """What functions share: declarations, tables of numbers, and tags that tell fields apart."""

    def __init__(self) -> None:
        self.lines: dict[str, None] = {'!0 = !{!"fields"}': None}
        self._tags: dict[str, str] = {}
        self._tables: dict[int, Value] = {}

    def add(self, text: str) -> None:
        self.lines[text] = None

    def tag(self, name: str) -> str:
        """Telling LLVM that different fields never overlap lets it keep them in registers and vectorise."""
        if name not in self._tags:
            node = 2 * len(self._tags) + 1
            self.add(f'!{node} = !{{!"{name}", !0, i64 0}}\n!{node + 1} = !{{!{node}, !{node}, i64 0}}')
            self._tags[name] = f", !tbaa !{node + 1}"
        return self._tags[name]

    def table(self, vector: np.ndarray) -> Value:
        if id(vector) not in self._tables:
            name, entries = f"@table{len(self._tables)}", [constant(each) for each in vector.tolist()]
            shape = f"[{len(entries)} x {spelled(entries[0].kind)}]"
            self.add(f"{name} = private constant {shape} [{', '.join(map(str, entries))}]")
            self._tables[id(vector)] = Value(Pointer(type(vector.item(0))), name)
        return self._tables[id(vector)]


class Cell(NamedTuple):
    """Memory that holds one value."""

    kind: Kind
    address: str
    tag: str = ""


class Body:
    """The instructions of one function. They go to the end of the current block."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self.blocks: dict[str, list[str]] = {"cells": [], "start": []}
        self.block = "start"
        self._count = itertools.count()

    def do(self, instruction: str) -> None:
        self.blocks[self.block].append(instruction)

    def make(self, kind: Kind, instruction: str) -> Value:
        name = f"%v{next(self._count)}"
        self.do(instruction if kind is None else f"{name} = {instruction}")
        return Value(kind, name)

    def new_block(self) -> str:
        label = f"b{next(self._count)}"
        self.blocks[label] = []
        return label

    def jump(self, target: str, then: str | None = None) -> None:
        """End the block with a jump, and go on in the block `then`, or else at the target."""
        self.do(f"br label %{target}")
        self.block = then or target

    def new_cell(self, kind: Kind) -> Cell:
        name = f"%v{next(self._count)}"
        self.blocks["cells"] += [
            f"{name} = alloca {spelled(kind)}",
            f"store {spelled(kind)} zeroinitializer, ptr {name}",
        ]
        return Cell(kind, name)

    def load(self, cell: Cell) -> Value:
        return self.make(cell.kind, f"load {spelled(cell.kind)}, ptr {cell.address}{cell.tag}")

    def store(self, cell: Cell, value: Value) -> None:
        self.do(f"store {self.widened(value, cell.kind)}, ptr {cell.address}{cell.tag}")

    def packed(self, values: list[Value]) -> Value:
        kind = Several(tuple(value.kind for value in values))
        whole = Value(kind, "poison")
        for position, value in enumerate(values):
            whole = self.make(kind, f"insertvalue {whole}, {value}, {position}")
        return whole

    def unpacked(self, whole: Value) -> list[Value]:
        if not isinstance(whole.kind, Several):
            raise TypeError(f"{whole.kind} is no tuple")
        return [self.make(kind, f"extractvalue {whole}, {at}") for at, kind in enumerate(whole.kind.parts)]

    def widened(self, value: Value, kind: Kind) -> Value:
        """Return a value as a type that loses nothing of it."""
        if value.kind == kind:
            return value
        if widest(value.kind, kind) != kind:
            raise TypeError(f"{value.kind} does not fit in {kind}")
        if isinstance(kind, Several):
            return self.packed(list(map(self.widened, self.unpacked(value), kind.parts)))
        conversion = "zext" if kind is int else "uitofp" if value.kind is bool else "sitofp"
        return self.make(kind, f"{conversion} {value} to {spelled(kind)}")

    def chosen(self, condition: Value, if_true: Value, if_false: Value) -> Value:
        kind = widest(if_true.kind, if_false.kind)
        first, second = self.widened(if_true, kind), self.widened(if_false, kind)
        return self.make(kind, f"select {condition}, {first}, {second}")

    def external(self, kind: Kind, name: str, arguments: list[Value], attributes: str = "") -> Value:
        """Call one of LLVM's functions or of the C library's."""
        types = ", ".join(spelled(argument.kind) for argument in arguments)
        self.module.add(f"declare {spelled(kind)} @{name}({types}) {attributes}")
        return self.make(kind, f"call {spelled(kind)} @{name}({', '.join(map(str, arguments))})")

    def text(self) -> str:
        blocks = self.blocks | {"cells": [*self.blocks["cells"], "br label %start"]}
        return "\n".join(f"{label}:\n  " + "\n  ".join(lines) for label, lines in blocks.items())
