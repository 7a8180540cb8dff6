"""The Reich models of en-route collision risk, and the overlap probabilities and occupancies they need."""

from .deviations import (
    Deviation,
    DoubleExponential,
    Gaussian,
    GeneralisedLaplace,
    Mixture,
    convolve,
    rnp_core,
    tail_weight,
)
from .fitting import Fit, find_misfit, fit_deviations, plot_tails
from .occupancy import (
    crossing_window,
    direct_occupancy,
    proximate_pairs,
    relative_speed,
    steady_state_occupancy,
)
from .overlap import horizontal_overlap, matching_deviation, overlap_probability
from .risk import Crossing, Occupancy, Risk, Size, Speeds, VerticalModel, lateral_risk, part_level_overlap

__all__ = [
    "Crossing",
    "Deviation",
    "DoubleExponential",
    "Fit",
    "Gaussian",
    "GeneralisedLaplace",
    "Mixture",
    "Occupancy",
    "Risk",
    "Size",
    "Speeds",
    "VerticalModel",
    "convolve",
    "crossing_window",
    "direct_occupancy",
    "find_misfit",
    "fit_deviations",
    "horizontal_overlap",
    "lateral_risk",
    "matching_deviation",
    "overlap_probability",
    "part_level_overlap",
    "plot_tails",
    "proximate_pairs",
    "relative_speed",
    "rnp_core",
    "steady_state_occupancy",
    "tail_weight",
]
