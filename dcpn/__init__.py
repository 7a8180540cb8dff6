"""Dynamically Coloured Petri Nets: define a net once, then trace it, estimate from it and draw it."""

from typing import TYPE_CHECKING

from dcpn import lazy
from dcpn.display import Displayed
from dcpn.version import __version__ as __version__

if TYPE_CHECKING:
    from dcpn.analysis import check
    from dcpn.drawing import draw
    from dcpn.errors import DcpnError, DcpnWarning, InputError, NetError, RunError
    from dcpn.estimation.estimating import estimate
    from dcpn.estimation.importance import ImportanceSampling
    from dcpn.estimation.results import Estimate, Estimates
    from dcpn.estimation.splitting import Splitting
    from dcpn.estimation.statistics import distribution, quantile
    from dcpn.execution.events import Firing
    from dcpn.execution.sampler import Sampler
    from dcpn.execution.trace import Trace
    from dcpn.execution.traced import Process, simulate
    from dcpn.markov import Solution, Solutions, solve
    from dcpn.net import Branch, LocalNet, Net, Place, Transition
    from dcpn.net.draws import (
        Beta,
        Choice,
        Distribution,
        Exponential,
        Gamma,
        Laplace,
        LogNormal,
        Normal,
        Rayleigh,
        Uniform,
        Weibull,
    )
    from dcpn.net.lookups import Lookup
    from dcpn.net.measures import (
        curve,
        entries,
        final,
        firings,
        maximum,
        minimum,
        reaches,
        time_average,
        time_to,
        total,
    )
    from dcpn.net.symbols import time
    from dcpn.pnml import read_pnml, write_pnml
    from dcpn.pool import Pool
    from dcpn.report import replay, specification
else:
    __getattr__, __dir__ = lazy.exports(__name__)

__all__ = [
    "Beta",
    "Branch",
    "Choice",
    "DcpnError",
    "DcpnWarning",
    "Distribution",
    "Estimate",
    "Estimates",
    "Exponential",
    "Firing",
    "Gamma",
    "ImportanceSampling",
    "InputError",
    "Laplace",
    "LocalNet",
    "LogNormal",
    "Lookup",
    "Net",
    "NetError",
    "Normal",
    "Place",
    "Pool",
    "Process",
    "Rayleigh",
    "RunError",
    "Sampler",
    "Solution",
    "Solutions",
    "Splitting",
    "Trace",
    "Transition",
    "Uniform",
    "Weibull",
    "check",
    "curve",
    "distribution",
    "draw",
    "entries",
    "estimate",
    "final",
    "firings",
    "maximum",
    "minimum",
    "quantile",
    "reaches",
    "read_pnml",
    "replay",
    "simulate",
    "solve",
    "specification",
    "time",
    "time_average",
    "time_to",
    "total",
    "write_pnml",
]


def _view(thing: Displayed) -> str:
    from dcpn.report.notebook import html_of

    return html_of(thing)


Displayed.viewer = _view
