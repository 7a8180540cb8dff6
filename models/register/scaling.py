"""Multiply inputs, named by dotted keys, to see how the risk responds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

from pydantic import BaseModel

Node = TypeVar("Node")


def _children(node: Any, name: str) -> dict[str, Any]:
    children = dict(node) if isinstance(node, BaseModel | dict) else {}
    if isinstance(node, list):  # such as a path's legs, which go by their numbers
        children = {str(number): child for number, child in enumerate(node)}
    return {key: child for key, child in children.items() if name in ("*", key)}


def matches(node: Any, key: str) -> list[float | None]:
    """Return the numbers that a key names, with None for one that is not given. `*` stands for any name."""
    nodes = [node]
    for name in key.split("."):
        nodes = [child for parent in nodes for child in _children(parent, name).values()]
    return [found for found in nodes if isinstance(found, float | None)]


def scaled(node: Node, keys: Sequence[str], factor: float) -> Node:
    """Return a copy in which the numbers that the keys name are multiplied by `factor`."""
    for key in keys:
        node = _scaled(node, key.split("."), factor)
    return node


def _scaled(node: Any, names: list[str], factor: float) -> Any:
    if not names:
        return node * factor if isinstance(node, float) else node
    changes = {key: _scaled(child, names[1:], factor) for key, child in _children(node, names[0]).items()}
    if not changes:
        return node
    if isinstance(node, list):
        return [changes.get(str(number), child) for number, child in enumerate(node)]
    return node.model_copy(update=changes) if isinstance(node, BaseModel) else node | changes
