"""Random numbers that depend on a key and a counter alone.

Nothing is carried from one number to the next, so a run's numbers do not depend on what is measured, or on
which thread runs it. The hash is that of SplitMix64 (Steele, Lea and Flood, 2014),
and normal and exponential numbers come from ziggurats (Marsaglia and Tsang, 2000).
"""

import math

import numpy as np

from dcpn.compiler.language import compiled, inlined, real_of, unsigned_shift, word_of
from dcpn.kernel.state import Run

_GOLDEN = 0x9E3779B97F4A7C15
_FIRST = 0xBF58476D1CE4E5B9
_SECOND = 0x94D049BB133111EB
_TAIL = 3.6541528853610088  # where the lowest of 256 layers of equal area ends
_EXPONENTIAL_TAIL = 7.69711747013105
_ULP = 2.0**-52
_MANTISSA = (1 << 52) - 1
_ONE_AND_A_HALF = int(np.array(1.5).view(np.int64))


def _layer_edges() -> np.ndarray:
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    for _ in range(254):
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


def _exponential_edges() -> np.ndarray:
    height = math.exp(-_EXPONENTIAL_TAIL)
    area = (_EXPONENTIAL_TAIL + 1) * height
    edges = [area / height, _EXPONENTIAL_TAIL]
    for _ in range(254):
        height += area / edges[-1]
        edges.append(-math.log(height))
    return np.array([*edges, 0.0])


_EXPONENTIAL_EDGES = _exponential_edges()
_EDGES = _layer_edges()
_SCALES = _EDGES * _ULP
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@inlined
def bits(key: int, counter: int) -> int:
    """Return 64 random bits. They also serve as the key of another stream."""
    word = key + counter * _GOLDEN
    word = (word ^ unsigned_shift(word, 30)) * _FIRST
    word = (word ^ unsigned_shift(word, 27)) * _SECOND
    return word ^ unsigned_shift(word, 31)


@inlined
def uniform(word: int) -> float:
    """Turn random bits into a number strictly between 0 and 1."""
    # Placing bits in a float's mantissa needs no conversion, which most processors cannot do in vectors.
    return real_of(((word >> 12) & _MANTISSA) ^ _ONE_AND_A_HALF) - (1 - _ULP / 2)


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
def key_at(key: int, moment: float) -> int:
    """Return the key of the numbers that belong to a moment. Round moments differ in their high bits only."""
    word = word_of(moment)
    return bits(key, word ^ (word >> 32))


@compiled
def _exponential_outside_the_core(word: int) -> float:
    while True:
        layer = word & 255
        outer, inner = _EXPONENTIAL_EDGES[layer], _EXPONENTIAL_EDGES[layer + 1]
        value = uniform(word) * outer
        word = bits(word, 1)
        if value < inner:
            return value
        if layer == 0:
            return _EXPONENTIAL_TAIL - math.log(uniform(word))
        if uniform(word) * math.expm1(outer - inner) < math.expm1(outer - value):
            return value
        word = bits(word, 1)


@inlined
def exponential(word: int) -> float:
    value = uniform(word) * _EXPONENTIAL_EDGES[word & 255]
    return value if value < _EXPONENTIAL_EDGES[(word & 255) + 1] else _exponential_outside_the_core(word)


@inlined
def next_word(run: Run) -> int:
    """Return the next bits of the run's stream for clocks and conflicts."""
    run.chance.stream += 1
    return bits(run.chance.key, run.chance.stream)


@inlined
def next_uniform(run: Run) -> float:
    return uniform(next_word(run))


@inlined
def next_exponential(run: Run) -> float:
    return exponential(next_word(run))


@inlined
def site_normal(run: Run, site: int, occurrence: int) -> float:
    """Return the standard normal number of one occurrence of a draw."""
    return normal(bits(bits(run.chance.key, -2 * site - 1), occurrence))
