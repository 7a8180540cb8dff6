"""Exact values of a net that is a finite Markov chain."""

from dcpn.markov.results import Solution, Solutions
from dcpn.markov.solving import solve

__all__ = ["Solution", "Solutions", "solve"]
