"""Labels that read a noisy colour. They are left out of the risk, which is then split by an estimate of its own."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from dcpn.net import Net
from dcpn.net.symbols import Variable
from decomposition.encounters.coupling import noisy_groups
from decomposition.encounters.parties import Party
from decomposition.encounters.velocities import variables_in


@lru_cache(maxsize=8)
def _noisy_in(net: Net, revision: int) -> frozenset[Variable]:
    return frozenset(variable for group in noisy_groups(net) for _, variable in group)


def _noisy(party: Party) -> frozenset[Variable]:
    return _noisy_in(party.net, party.net.revision)


def without_noisy_labels(party: Party) -> Party:
    """Return a party whose labels keep no deviation from being integrated: the same one, if it is such."""
    if not party.labels:
        return party
    noisy = _noisy(party)
    kept = {name: label for name, label in party.labels.items() if not variables_in([label]) & noisy}
    return party if len(kept) == len(party.labels) else replace(party, labels=kept)


def read_before_noise(party: Party) -> bool:
    """Tell whether labels are read when their colours are first drawn, so that the draws alone decide them."""
    noisy = _noisy(party)
    read = variables_in(party.labels.values()) & noisy
    tokens = [
        token
        for each in party.net.transitions.values()
        for outcome in each.outcomes
        for token in outcome.colours
    ]
    sources = [
        (variable, variables_in([token[variable]]) & noisy)
        for token in tokens
        for variable in read & set(token)
    ]
    return party.start is None and all(variable in used or not used for variable, used in sources)
