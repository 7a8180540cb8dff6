"""Vectors as tuples, and when two moving cuboids overlap. A symmetric matrix is (xx, xy, xz, yy, yz, zz)."""

from __future__ import annotations

import math

import numpy as np

from decomposition.compiling import helper

Vector = tuple[float, float, float]
Symmetric = tuple[float, float, float, float, float, float]
Box = tuple[Vector, Vector, Vector]  # from the centre to the nose, to the left side and to the top
STEEP, UPRIGHT = math.radians(60), math.radians(80)


@helper
def vector(row: np.ndarray, at: int) -> Vector:
    return row[at], row[at + 1], row[at + 2]


@helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@helper
def by_axis(a: Vector, factors: Vector) -> Vector:
    return a[0] * factors[0], a[1] * factors[1], a[2] * factors[2]


@helper
def along(a: Vector, b: Vector, factor: float) -> Vector:
    """Return a + factor·b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@helper
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@helper
def symmetric(row: np.ndarray, at: int) -> Symmetric:
    return row[at], row[at + 1], row[at + 2], row[at + 3], row[at + 4], row[at + 5]


@helper
def added(m: Symmetric, n: Symmetric) -> Symmetric:
    return m[0] + n[0], m[1] + n[1], m[2] + n[2], m[3] + n[3], m[4] + n[4], m[5] + n[5]


@helper
def widened(m: Symmetric, a: Vector, factor: float) -> Symmetric:
    """Return m + factor·a·aᵀ."""
    x, y, z = scaled(a, factor)
    return added(m, (x * a[0], x * a[1], x * a[2], y * a[1], y * a[2], z * a[2]))


@helper
def times(m: Symmetric, a: Vector) -> Vector:
    return dot((m[0], m[1], m[2]), a), dot((m[1], m[3], m[4]), a), dot((m[2], m[4], m[5]), a)


@helper
def solve(m: Symmetric, a: Vector) -> tuple[Vector, float]:
    """Return m⁻¹·a and the determinant of m."""
    xx, xy, xz, yy, yz, zz = m
    first = (yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy)
    adjugate = (first[0], first[1], first[2], xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy)
    determinant = dot((xx, xy, xz), first)
    return scaled(times(adjugate, a), 1 / determinant), determinant


@helper
def box(pointing: Vector, heading: tuple[float, float], size: Vector) -> Box:
    """Return a cuboid, wings level, with its nose along `heading` and pitched as `pointing` climbs.

    A zero heading is that of the pointing, and failing that along x. Only a rotorcraft climbs steeper than
    STEEP, and it does not stand on its tail to do so: from there the pitch eases off, to level at UPRIGHT.
    """
    ground = math.sqrt(pointing[0] ** 2 + pointing[1] ** 2)
    x, y = heading if heading[0] or heading[1] else (pointing[0], pointing[1]) if ground else (1.0, 0.0)
    length = math.sqrt(x * x + y * y)
    x, y, level, up = x / length, y / length, 1.0, 0.0
    if abs(pointing[2]) < ground * math.tan(STEEP):
        speed = math.sqrt(ground**2 + pointing[2] ** 2)
        level, up = ground / speed, pointing[2] / speed
    elif abs(pointing[2]) < ground * math.tan(UPRIGHT):
        pitch = STEEP * (UPRIGHT - math.atan2(abs(pointing[2]), ground)) / (UPRIGHT - STEEP)
        level, up = math.cos(pitch), math.copysign(math.sin(pitch), pointing[2])
    nose, left, top = (x * level, y * level, up), (-y, x, 0.0), (-x * up, -y * up, level)
    return scaled(nose, size[0] / 2), scaled(left, size[1] / 2), scaled(top, size[2] / 2)


@helper
def reach(body: Box, direction: Vector) -> float:
    """Return the largest dot product of a point of the cuboid with the direction."""
    return abs(dot(body[0], direction)) + abs(dot(body[1], direction)) + abs(dot(body[2], direction))


@helper
def overlap_times(gap: Vector, closing: Vector, first: Box, second: Box) -> tuple[float, float]:
    """Return when cuboids whose centres are gap + t·closing apart begin and cease to overlap.

    They overlap unless a normal of two of their edges separates them. If they never do, both times are inf.
    """
    edges = (first[0], first[1], first[2], second[0], second[1], second[2])
    begin, end = -math.inf, math.inf
    for i in range(5):
        for j in range(i + 1, 6):
            normal = cross(edges[i], edges[j])
            if dot(normal, normal) <= 1e-18 * dot(edges[i], edges[i]) * dot(edges[j], edges[j]):
                continue
            half = reach(first, normal) + reach(second, normal)
            distance, speed = dot(gap, normal), dot(closing, normal)
            if speed != 0:
                begin = max(begin, -distance / speed - half / abs(speed))
                end = min(end, -distance / speed + half / abs(speed))
            if begin >= end or (speed == 0 and abs(distance) > half):
                return math.inf, math.inf
    return begin, end
