"""Translate a function, and all that it calls, from Python's syntax tree to LLVM's text."""

from __future__ import annotations

import ast
import builtins
import functools
import inspect
import sys
import typing
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from dcpn.compiler.operations import BUILT_IN, binary, compare, element, field, truth, unary
from dcpn.compiler.writing import Body, Cell, Kind, Module, Several, Value, constant, kind_of, spelled, widest


class Definition(NamedTuple):
    """A function's source, the names that it can see, and the types of its arguments and of its result."""

    name: str
    tree: ast.FunctionDef
    scope: Mapping[str, Any]
    arguments: list[Kind]
    result: Kind
    attributes: str = ""


@functools.cache
def _functions_of(module: str) -> dict[str, ast.FunctionDef]:
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}


@functools.cache
def definition_of(function: Callable[..., Any]) -> Definition:
    if "llvm_attributes" not in getattr(function, "__dict__", ()):
        raise TypeError(f"{function} is not marked as compiled")
    kinds = {name: kind_of(hint) for name, hint in typing.get_type_hints(function).items()}
    result, tree = kinds.pop("return"), _functions_of(function.__module__)[function.__name__]
    name, attributes = f"{function.__module__}.{function.__name__}", vars(function)["llvm_attributes"]
    return Definition(name, tree, function.__globals__, list(kinds.values()), result, attributes)


class _Widened(Exception):
    """A variable turned out to need a wider type, so the function is translated again."""


class _Function:
    def __init__(self, definition: Definition, module: Module, kinds: dict[str, Kind]) -> None:
        self.definition, self.kinds, self.body = definition, kinds, Body(module)
        self.called: dict[str, Definition] = {}
        self.cells: dict[str, Cell] = {}
        self.loops: list[tuple[str, str]] = []  # where `continue` and `break` lead

    def text(self, linkage: str) -> str:
        own = self.definition
        arguments = [Value(kind, f"%a{position}") for position, kind in enumerate(own.arguments)]
        for argument, value in zip(own.tree.args.args, arguments, strict=True):
            self.set_variable(argument.arg, value)
        self.run(own.tree.body)
        self.body.do("ret void" if own.result is None else "unreachable")
        head = f"{linkage} {spelled(own.result)} @{own.name}({', '.join(map(str, arguments))})"
        return f"define {head} nounwind {own.attributes} {{\n{self.body.text()}\n}}"

    def set_variable(self, name: str, value: Value) -> None:
        kind = self.kinds[name] = widest(self.kinds.get(name, value.kind), value.kind)
        if name not in self.cells:
            self.cells[name] = self.body.new_cell(kind)
        if self.cells[name].kind != kind:
            raise _Widened
        self.body.store(self.cells[name], value)

    def run(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            try:
                self.statement(statement)
            except (TypeError, KeyError, AttributeError) as error:
                raise SyntaxError(f"{self.definition.name}, line {statement.lineno}: {error}") from error

    def statement(self, node: ast.stmt) -> None:
        body = self.body
        match node:
            case ast.Expr(ast.Constant()) | ast.Pass():
                pass
            case ast.Expr(value):
                self.value(value)
            case ast.Assign(targets, value):
                given = self.value(value)
                for target in targets:
                    self.assign(target, given)
            case ast.AugAssign(ast.Attribute() | ast.Subscript() as target, operator, value):
                cell = self.meaning(target)  # once, as finding it may call a function
                body.store(cell, binary(body, type(operator), body.load(cell), self.value(value)))
            case ast.AugAssign(target, operator, value):
                self.assign(target, binary(body, type(operator), self.value(target), self.value(value)))
            case ast.Return(value):
                body.do(f"ret {body.widened(self.value(value), self.definition.result) if value else 'void'}")
                body.block = body.new_block()
            case ast.If(test, if_true, if_false):
                first, second, after = body.new_block(), body.new_block(), body.new_block()
                self.branch(test, first, second)
                self.run(if_true)
                body.jump(after, second)
                self.run(if_false)
                body.jump(after)
            case ast.While(test, statements, []):
                head, inside, after = body.new_block(), body.new_block(), body.new_block()
                body.jump(head)
                self.branch(test, inside, after)
                self.loop(statements, head, after)
            case ast.For(target, ast.Call(ast.Name("range"), bounds), statements, []):
                self.count(target, [body.widened(self.value(bound), int) for bound in bounds], statements)
            case ast.Continue() | ast.Break():
                body.jump(self.loops[-1][isinstance(node, ast.Break)], body.new_block())
            case _:
                raise TypeError(f"this {type(node).__name__} cannot be compiled")

    def loop(self, statements: list[ast.stmt], head: str, after: str) -> None:
        self.loops.append((head, after))
        self.run(statements)
        self.body.jump(self.loops.pop()[0], after)

    def count(self, target: ast.expr, bounds: list[Value], statements: list[ast.stmt]) -> None:
        body = self.body
        first, end, stride = [constant(0)] * (len(bounds) == 1) + bounds + [constant(1)] * (len(bounds) < 3)
        counter = body.new_cell(int)
        head, inside, after = body.new_block(), body.new_block(), body.new_block()
        body.store(counter, first)
        body.jump(head)
        now, rising = body.load(counter), compare(body, ast.Gt, stride, constant(0))
        more = body.chosen(rising, compare(body, ast.Lt, now, end), compare(body, ast.Gt, now, end))
        body.do(f"br {more}, label %{inside}, label %{after}")
        body.block = inside
        body.store(counter, body.make(int, f"add nsw {now}, {stride.name}"))
        self.assign(target, now)
        self.loop(statements, head, after)

    def assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self.set_variable(target.id, value)
        elif isinstance(target, ast.Tuple):
            for part, given in zip(target.elts, self.body.unpacked(value), strict=True):
                self.assign(part, given)
        elif isinstance(cell := self.meaning(target), Cell):
            self.body.store(cell, value)
        else:
            raise TypeError(f"{ast.unparse(target)} cannot be assigned to")

    def branch(self, test: ast.expr, if_true: str, if_false: str) -> None:
        """End the block with a test, and go on in `if_true`."""
        self.body.do(f"br {truth(self.body, self.value(test))}, label %{if_true}, label %{if_false}")
        self.body.block = if_true

    def either(self, test: Value, if_true: Callable[[], Value], if_false: Callable[[], Value]) -> Value:
        """Work out one of two values only."""
        body = self.body
        starts, after, ends = [body.new_block(), body.new_block()], body.new_block(), []
        body.do(f"br {truth(body, test)}, label %{starts[0]}, label %{starts[1]}")
        for body.block, way in zip(starts, (if_true, if_false), strict=True):
            ends.append((way(), body.block))
        kind, sources = widest(ends[0][0].kind, ends[1][0].kind), []
        for value, body.block in ends:
            sources.append(f"[{body.widened(value, kind).name}, %{body.block}]")
            body.jump(after)
        return body.make(kind, f"phi {spelled(kind)} {', '.join(sources)}")

    def logic(self, operator: ast.boolop, operands: list[ast.expr]) -> Value:
        first = self.value(operands[0])
        if len(operands) == 1:
            return first
        ways = [lambda: self.logic(operator, operands[1:]), lambda: first]
        return self.either(first, *(ways if isinstance(operator, ast.And) else reversed(ways)))

    def comparison(self, first: Value, operators: list[ast.cmpop], operands: list[ast.expr]) -> Value:
        body, second = self.body, self.value(operands[0])
        if isinstance(operators[0], ast.In | ast.NotIn):
            equal = [compare(body, ast.Eq, first, option) for option in body.unpacked(second)]
            holds = functools.reduce(functools.partial(binary, body, ast.BitOr), equal)
            holds = holds if isinstance(operators[0], ast.In) else unary(body, ast.Not, holds)
        else:
            holds = compare(body, type(operators[0]), first, second)
        if len(operators) == 1:
            return holds
        return self.either(holds, lambda: self.comparison(second, operators[1:], operands[1:]), lambda: holds)

    def call(self, function: Any, arguments: list[Any]) -> Value:
        if function in BUILT_IN:
            return BUILT_IN[function](self.body, *arguments)
        callee = definition_of(function)
        self.called[callee.name] = callee
        given = [self.body.widened(*pair) for pair in zip(arguments, callee.arguments, strict=True)]
        instruction = f"call {spelled(callee.result)} @{callee.name}({', '.join(map(str, given))})"
        return self.body.make(callee.result, instruction)

    def value(self, node: ast.expr) -> Any:
        """Return an expression's Value; or, for the name of a module, a function or a type, the thing itself."""
        found = self.meaning(node)
        if isinstance(found, bool | int | float):
            return constant(found)
        if isinstance(found, np.ndarray):
            return self.body.module.table(found)
        return self.body.load(found) if isinstance(found, Cell) else found

    def meaning(self, node: ast.expr) -> Any:
        body = self.body
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self.cells.get(name) or self.definition.scope.get(name, vars(builtins).get(name))
            case ast.Attribute(owner, name):
                found = self.value(owner)
                return field(body, found, name) if isinstance(found, Value) else getattr(found, name)
            case ast.Subscript(whole, index):
                found, at = self.value(whole), self.value(index)
                several = isinstance(found.kind, Several)
                return body.unpacked(found)[int(at.name)] if several else element(body, found, at)
            case ast.BinOp(first, operator, second):
                return binary(body, type(operator), self.value(first), self.value(second))
            case ast.UnaryOp(operator, operand):
                return unary(body, type(operator), self.value(operand))
            case ast.BoolOp(operator, operands):
                return self.logic(operator, operands)
            case ast.Compare(first, operators, operands):
                return self.comparison(self.value(first), operators, operands)
            case ast.IfExp(test, if_true, if_false):
                return self.either(
                    self.value(test), lambda: self.value(if_true), lambda: self.value(if_false)
                )
            case ast.Tuple(parts):
                return body.packed([self.value(part) for part in parts])
            case ast.Call(function, arguments, []):
                return self.call(self.value(function), [self.value(argument) for argument in arguments])
        raise TypeError(f"this {type(node).__name__} cannot be compiled")


def translate(entry: Definition) -> str:
    """Return a module that offers one function, by the entry's name, with C's calling convention."""
    module, waiting, seen = Module(), [entry], {entry.name}
    while waiting:
        definition = waiting.pop()
        kinds: dict[str, Kind] = {}
        while True:
            function = _Function(definition, module, kinds)
            try:
                module.add(function.text("" if definition is entry else "internal"))
                break
            except _Widened:
                continue
        waiting += [callee for name, callee in function.called.items() if name not in seen]
        seen.update(function.called)
    return "\n".join(module.lines)
