"""The binary tree of moments at which noise has its addresses. Moments are counted in steps.

Whole steps are halved, down to leaves of 2⁻²⁶ steps, and doubled. Within a leaf a path is straight, which moves
a threshold by 0.58·σ·√leaf: 7e-5 of the noise of one step. A scalar equation may stop sooner; see `leaf_of`.
"""

import numpy as np

from dcpn.compiler.language import inlined, real_of, word_of
from dcpn.kernel.state import Run

DEPTH = 26
LEAF = 2.0**-DEPTH
LONGEST = 9  # doublings of the step in one piece of a linear equation's path
ROUNDING = 2.0**-50
_EXPONENT = 0x7FF << 52


@inlined
def power_below(number: float) -> float:
    """Return the greatest power of two that is not above a number."""
    return real_of(word_of(number) & _EXPONENT)


@inlined
def doublings(number: float) -> int:
    """Return the base-2 logarithm, rounded down."""
    return (word_of(number) >> 52) - 1023


@inlined
def leaf_at(moment: float) -> float:
    """Late in a long run, leaves are wider, so that floats can tell their ends apart."""
    return max(LEAF, power_below(moment) * 2.0**-42)


@inlined
def in_steps(run: Run, time: float) -> float:
    """Return a time as a moment. One that only rounding keeps from a node is that node."""
    moment = time * run.job.per_step
    leaf = leaf_at(moment)
    node = np.rint(moment / leaf) * leaf
    return node if abs(moment - node) <= moment * ROUNDING else moment


@inlined
def next_multiple(moment: float, span: float) -> float:
    return (np.floor(moment / span) + 1) * span


@inlined
def highest_node(low: float, high: float) -> float:
    """Return the node strictly between two moments that is nearest to the root."""
    span = power_below((high - low) * (1 - ROUNDING))
    node = next_multiple(low, 2 * span)
    return node if node < high else next_multiple(low, span)


@inlined
def node_between(run: Run, start: float, end: float) -> float:
    """Return the time at which to divide a window, so that every noisy path has a node there."""
    return highest_node(in_steps(run, start), in_steps(run, end)) * run.job.step
