"""Dynamically Coloured Petri Nets: define a net once, then trace it, estimate from it and draw it."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

# Names load on first use, so that `dcpn --help` does not wait for SymPy or Numba.
_EXPORTS = {
    "dcpn.analysis": "check",
    "dcpn.drawing": "draw",
    "dcpn.estimation.estimating": "estimate",
    "dcpn.estimation.importance": "ImportanceSampling",
    "dcpn.estimation.results": "Estimate Estimates",
    "dcpn.estimation.splitting": "Splitting",
    "dcpn.estimation.statistics": "distribution quantile",
    "dcpn.execution.sampler": "Sampler",
    "dcpn.execution.trace": "Firing Trace",
    "dcpn.execution.traced": "Process simulate",
    "dcpn.markov": "Solution Solutions solve",
    "dcpn.pnml": "read_pnml write_pnml",
    "dcpn.report": "replay specification",
    "dcpn.errors": "DcpnError DcpnWarning InputError NetError RunError",
    "dcpn.net": "Branch LocalNet Net Place Transition",
    "dcpn.net.draws": "Beta Choice Distribution Exponential Gamma Laplace LogNormal Normal Rayleigh "
    "Uniform Weibull",
    "dcpn.net.lookups": "Lookup",
    "dcpn.net.measures": "curve entries final firings maximum minimum reaches time_average time_to total",
    "dcpn.net.symbols": "time",
    "dcpn.pool": "Pool",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from dcpn.execution.sampler import Sampler as Sampler
    from dcpn.execution.trace import Firing as Firing
    from dcpn.execution.trace import Trace as Trace
    from dcpn.net import Net as Net
    from dcpn.net import Place as Place
    from dcpn.net import Transition as Transition
    from dcpn.pool import Pool as Pool


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dcpn' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
