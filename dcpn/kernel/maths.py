"""The functions that generated formulae call, besides those of `math`."""

import math

from dcpn.compiler.language import Array, compiled

OWN_FUNCTIONS = (
    "truth",
    "chosen",
    "both",
    "either",
    "least",
    "greatest",
    "power",
    "remainder",
    "gamma",
    "loggamma",
)


@compiled
def truth(holds: bool, x: float, y: float) -> float:
    """Return 1 or -1 for a comparison of two numbers, and NaN if one of them is."""
    return math.nan if x != x or y != y else 1.0 if holds else -1.0


@compiled
def chosen(condition: float, if_true: float, if_false: float) -> float:
    return if_true if condition >= 0 else if_false if condition < 0 else math.nan


@compiled
def least(x: float, y: float) -> float:
    return x if x < y or x != x else y


@compiled
def greatest(x: float, y: float) -> float:
    return x if x > y or x != x else y


@compiled
def both(x: float, y: float) -> float:
    """Return the lesser margin. A NaN does not matter beside one that fails."""
    return x if x < 0 and y != y else y if y < 0 and x != x else least(x, y)


@compiled
def either(x: float, y: float) -> float:
    """Return the greater margin. A NaN does not matter beside one that holds."""
    return x if x >= 0 and y != y else y if y >= 0 and x != x else greatest(x, y)


@compiled
def power(x: float, y: float) -> float:
    return x**y if x == x and y == y else math.nan


@compiled
def remainder(x: float, y: float) -> float:
    return x % y


@compiled
def look_up(constants: Array[float], first: int, size: int, z: float) -> float:
    """Interpolate in a table of `size` increasing knots, which their values follow."""
    low, high = first, first + size - 1
    z = min(max(z, constants[low]), constants[high])
    while high - low > 1:
        middle = (low + high) >> 1
        if constants[middle] < z:
            low = middle
        else:
            high = middle
    share = (z - constants[low]) / (constants[high] - constants[low])
    return constants[low + size] + share * (constants[high + size] - constants[low + size])


@compiled
def stretch_of(table: Array[float], first: int, size: int, x: float) -> tuple[int, float]:
    """Return which stretch between `size` increasing points holds x, and how far along it x is."""
    low, high = 0, size - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if table[first + middle] <= x:
            low = middle
        else:
            high = middle
    share = (x - table[first + low]) / (table[first + high] - table[first + low])
    return low, 0.0 if share < 0 else 1.0 if share > 1 else share


@compiled
def table_value(table: Array[float], first: int, x: float, y: float) -> float:
    """Read a `Lookup`: its two sizes, its two axes, then its values. One dimension has a second size of 0."""
    rows, columns = int(table[first]), int(table[first + 1])
    row, down = stretch_of(table, first + 2, rows, x)
    at = first + 2 + rows + columns
    if columns == 0:
        return (1 - down) * table[at + row] + down * table[at + row + 1]
    column, across = stretch_of(table, first + 2 + rows, columns, y)
    at += row * columns + column
    upper = (1 - across) * table[at] + across * table[at + 1]
    return (1 - down) * upper + down * ((1 - across) * table[at + columns] + across * table[at + columns + 1])


@compiled
def gamma(x: float) -> float:
    return math.nan if x <= 0 and x % 1.0 == 0 else math.gamma(x)


@compiled
def loggamma(x: float) -> float:
    """SymPy's is complex below 0, where C's takes the logarithm of the absolute value."""
    return math.lgamma(x) if x > 0 else math.inf if x == 0 else math.nan
