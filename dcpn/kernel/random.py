"""Random numbers that depend on a key and a counter alone.

Nothing is carried from one number to the next, so a run's numbers do not depend on how its steps are grouped,
on what is measured, or on which thread runs it. The hash is that of SplitMix64 (Steele, Lea and Flood, 2014),
and normal numbers come from a ziggurat (Marsaglia and Tsang, 2000).
"""

import math

import numpy as np

from dcpn.kernel.layout import Run
from dcpn.kernel.linking import compiled, inlined
from dcpn.kernel.structs import Array, lowest_bit

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_TAIL = 3.6541528853610088  # where the lowest of 256 layers of equal area ends
_ULP = 2.0**-52


def _layer_edges() -> np.ndarray:
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    for _ in range(254):
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _layer_edges()
_SCALES = _EDGES * _ULP
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@inlined
def bits(key: int, counter: int) -> int:
    """Return 64 random bits. They also serve as the key of another stream."""
    word = np.uint64(key) + np.uint64(counter) * _GOLDEN
    word = (word ^ (word >> np.uint64(30))) * _FIRST
    word = (word ^ (word >> np.uint64(27))) * _SECOND
    return np.int64(word ^ (word >> np.uint64(31)))  # type: ignore[return-value]


@inlined
def uniform(word: int) -> float:
    """Turn random bits into a number strictly between 0 and 1."""
    return ((word >> 12) + 0.5) * _ULP + 0.5


@compiled
def _normal_outside_the_core(word: int) -> float:
    while True:
        layer = word & 255
        value = (word >> 11) * _SCALES[layer]
        if abs(value) < _EDGES[layer + 1]:
            return value
        if layer == 0:
            while True:
                word = bits(word, 1)
                excess = -math.log(uniform(word)) / _TAIL
                word = bits(word, 1)
                if -2 * math.log(uniform(word)) > excess * excess:
                    return math.copysign(_TAIL + excess, value)
        word = bits(word, 1)
        height = _HEIGHTS[layer] + uniform(word) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-value * value / 2):
            return value
        word = bits(word, 1)


@inlined
def normal(word: int) -> float:
    """Turn random bits into a standard normal number."""
    layer = word & 255
    value = (word >> 11) * _SCALES[layer]
    return value if abs(value) < _EDGES[layer + 1] else _normal_outside_the_core(word)


@inlined
def padded(count: int) -> int:
    """Round a number of steps up to whole vectors. Doing a few too many is cheaper than a scalar remainder."""
    return count if count < 4 else (count + 7) & ~7


@compiled
def fill_normals(out: Array[float], key: int, counter: int, count: int, spread: float) -> None:
    """Store `spread * normal(bits(key, counter + i))` for up to 64 values of i, most of them in vectors."""
    outside = 0
    for index in range(padded(count)):
        word = bits(key, counter + index)
        value = (word >> 11) * _SCALES[np.uint64(word & 255)]
        out[index] = spread * value
        outside |= int(abs(value) >= _EDGES[np.uint64((word & 255) + 1)]) << index
    while outside:
        index = lowest_bit(outside)
        outside &= outside - 1
        out[index] = spread * _normal_outside_the_core(bits(key, counter + index))


@inlined
def next_uniform(run: Run) -> float:
    """Return the next number of the run's stream for clocks and conflicts."""
    run.stream += 1
    return uniform(bits(run.key, run.stream))


@inlined
def next_exponential(run: Run) -> float:
    return -math.log(next_uniform(run))


@inlined
def site_normal(run: Run, site: int, occurrence: int) -> float:
    """Return the standard normal number of one occurrence of a draw."""
    return normal(bits(bits(run.key, -2 * site - 1), occurrence))
