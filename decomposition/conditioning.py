"""Total risk from risks that are conditional on event classes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from dcpn.errors import InputError, suggestion
from decomposition.estimated import Estimated, as_estimated

Key = TypeVar("Key")


def check_classes(probabilities: Mapping[Key, Estimated | float]) -> None:
    """Raise InputError unless these can be the probabilities of classes that exclude each other."""
    values = {key: as_estimated(probability).value for key, probability in probabilities.items()}
    for key, value in values.items():
        if not 0 <= value <= 1:
            raise InputError(f"Event class {key!r} has probability {value}. Give one between 0 and 1.")
    if sum(values.values()) > 1 + 1e-9:
        raise InputError(
            f"The probabilities of the event classes add up to {sum(values.values()):.6g}. "
            "Classes must exclude each other, so that the sum is at most 1."
        )


def total_risk(
    probabilities: Mapping[Key, Estimated | float], risks: Mapping[Key, Estimated | float]
) -> Estimated:
    """Return Σ P(class)·risk(class): equations 4 to 6 of NLR-TP-2003-557.

    What the probabilities leave short of 1 carries no risk. Classes may share an estimate.

    >>> total_risk({"blind": 0.1, "alert": 0.9}, {"blind": Estimated(3e-3, 1e-4), "alert": 2e-8})
    0.0003 ± 1e-05
    """
    check_classes(probabilities)
    total = Estimated(0.0)
    for key, probability in probabilities.items():
        if key not in risks:
            raise InputError(f"Event class {key!r} has no risk. {suggestion(str(key), map(str, risks))}")
        risk = as_estimated(risks[key])
        if risk.value < 0:
            raise InputError(f"Event class {key!r} has the risk {risk}. A risk is not negative.")
        total += risk * probability
    return total
