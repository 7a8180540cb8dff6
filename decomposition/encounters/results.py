"""What an estimate of collision risk says, beyond its value."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from dcpn.batch import Summary
from dcpn.errors import DcpnWarning, InputError, suggestion
from decomposition.encounters.batches import SHOWN, Plan
from decomposition.encounters.parties import Encounter, Party
from decomposition.estimated import Estimated, agreement

if TYPE_CHECKING:
    from decomposition.encounters.likeliest import LikeliestPair

LabelValue = float | str | None


class Share(TypedDict):
    """A `share` of the risk, with its `stderr`."""

    share: float
    stderr: float


class LabelShare(Share):
    """The share of the collisions in which a party's label has this value."""

    party: str
    label: str
    value: LabelValue


class PairShare(Share):
    """The share of the collisions in which a label has these values in the two parties."""

    a: LabelValue
    b: LabelValue


class DrawShift(TypedDict):
    """The mean and standard deviation of a draw's standard normal number among colliding pairs."""

    party: str
    draw: str
    shift: float
    spread: float


ClassShare = TypedDict("ClassShare", {"class": str, "probability": float, "risk": Estimated, "share": float})
MAX_LABEL_VALUES = 64


def effective_runs(summaries: Sequence[Summary]) -> float:
    """Return how many equal contributions the runs of the less evenly sampled party are worth."""
    hit = [summary for summary in summaries if summary["risk"] > 0]
    if not hit:
        return 0.0
    total = sum(summary["risk"] for summary in hit)
    return float(1 / max(sum((s["risk"] / total) ** 2 * s[f"squares_{side}"] for s in hit) for side in "ab"))


def _label_value(expression: Any, value: float) -> LabelValue:
    """Return a label's value as its modeller wrote it."""
    if not np.isfinite(value):
        return None
    names = getattr(getattr(expression, "variable", expression), "values", ())
    return names[int(value)] if names else int(value) if value.is_integer() else value


@dataclass(frozen=True, eq=False)
class ConditionalRisk:
    """The expected number of incrossings of one pair, which bounds its chance of colliding from above.

    `runs` counts the runs of each party, learning included. `warnings` say why the error may not be trusted.
    Tables are lists of dicts, and empty if nothing was hit.
    """

    encounter: Encounter = field(repr=False)
    risk: Estimated
    effective_sample_size: float
    runs: int
    warnings: tuple[str, ...]
    _plan: Plan = field(repr=False)
    _summaries: Sequence[Summary] = field(repr=False)
    _with_labels: Callable[[], ConditionalRisk] | None = field(
        default=None, repr=False
    )  # if some were left out

    @property
    def integrated(self) -> dict[str, tuple[str, ...]]:
        """For each party, the colours that were integrated out instead of sampled."""
        return {"a": self._plan.a.tracker.integrated, "b": self._plan.b.tracker.integrated}

    @property
    def _hit(self) -> list[Summary]:
        return [summary for summary in self._summaries if summary["risk"] > 0]

    def _gathered(self, key: str) -> np.ndarray:
        return np.array([summary[key] for summary in self._hit])

    @property
    def _shares(self) -> np.ndarray:
        risks = self._gathered("risk")
        return risks / risks.sum()

    def _party(self, side: str) -> Party:
        return self.encounter.a if side == "a" else self.encounter.b

    @cached_property
    def _labelled(self) -> ConditionalRisk:
        if self._with_labels is None or not self._hit:
            return self
        other = self._with_labels()
        if set(other.warnings) - set(self.warnings) or not agreement(self.risk, other.risk, limit=4).agree:
            message = (
                f"A label reads a noisy colour after its start, so the shares come from runs with that noise "
                f"sampled. They may be wrong: those runs give a risk of {other.risk}, for {self.risk}."
            )
            warnings.warn(message, DcpnWarning, stacklevel=4)
        return other

    def _split(self, columns: Sequence[tuple[str, str]]) -> list[tuple[list[LabelValue], Share]]:
        """Return each combination of some (side, label) values with its share of the risk, largest first."""
        if not self._hit:
            return []
        values = [
            self._gathered(f"labels_{side}")[:, :, list(self._party(side).labels).index(label)].ravel()
            for side, label in columns
        ]
        kinds, which = np.unique(
            np.nan_to_num(np.transpose(values), nan=np.inf, posinf=np.inf), axis=0, return_inverse=True
        )
        if len(kinds) > MAX_LABEL_VALUES ** len(columns):
            raise InputError(
                f"Label {columns[0][1]!r} has {len(kinds)} values. Use a condition, or round it."
            )
        shares, rows = self._shares, []
        for index, kind in enumerate(kinds):
            inside = (which.reshape(-1, SHOWN) == index).mean(axis=1)
            share = float(shares @ inside)
            named = [
                _label_value(self._party(s).labels[n], v)
                for (s, n), v in zip(columns, kind.tolist(), strict=True)
            ]
            rows.append((named, Share(share=share, stderr=float(np.linalg.norm(shares * (inside - share))))))
        return sorted(rows, key=lambda row: -row[1]["share"])

    @property
    def by_label(self) -> list[LabelShare]:
        """The `share` of the risk, with its `stderr`, for each `value` of each `label` of each `party`."""
        return [
            {"party": side, "label": label, "value": values[0], **share}
            for side in "ab"
            for label in self._party(side).labels
            for values, share in self._labelled._split([(side, label)])
        ]

    def by_pair(self, label: str) -> list[PairShare]:
        """Return the `share` of the risk, with its `stderr`, for each value of a label in `a` and in `b`."""
        for side in "ab":
            if label not in (known := self._party(side).labels):
                raise InputError(f"Party {side} has no label {label!r}. {suggestion(label, known)}")
        rows = self._labelled._split([("a", label), ("b", label)])
        return [{"a": a, "b": b, **share} for (a, b), share in rows]

    @property
    def by_draw(self) -> list[DrawShift]:
        """How unusual each `draw` of each `party` is among colliding pairs, most unusual first.

        `shift` and `spread` are the mean and standard deviation of its standard normal number, which are 0
        and 1 for a draw that does not matter.
        """
        rows: list[DrawShift] = []
        for side, plan in (("a", self._plan.a), ("b", self._plan.b)) if self._hit else ():
            mean, square = np.tensordot(self._shares, self._gathered(f"moments_{side}"), 1)
            spreads = np.sqrt(np.maximum(square - mean**2, 1e-12))
            for name, shift, spread in zip(plan.names, mean.tolist(), spreads.tolist(), strict=True):
                rows.append({"party": side, "draw": name, "shift": shift, "spread": spread})
        return sorted(
            rows, key=lambda row: 2 * np.log(row["spread"]) - row["shift"] ** 2 - row["spread"] ** 2
        )

    @property
    def profile(self) -> dict[str, np.ndarray]:
        """Collisions as columns: the `time` since `a` started, the `offset`, and `a`'s `x`, `y` and `z`.

        Each stands for its `risk`, so that a weighted histogram gives the incrossing rate over time or place.
        """
        columns = self._gathered("shown").reshape(-1, 5).T
        risk = np.repeat(self._gathered("risk") / (SHOWN * len(self._summaries)), SHOWN)
        return dict(zip(("time", "offset", "x", "y", "z"), columns, strict=True)) | {"risk": risk}

    def offset_range(self, share: float = 0.999) -> tuple[float, float]:
        """Return the offsets that hold this share of the risk; the whole window if nothing was hit."""
        if not 0 < share <= 1:
            raise InputError(f"share is {share}. Give one above 0 and at most 1.")
        if not self._hit:
            return self.encounter.window
        profile, levels = self.profile, [(1 - share) / 2, (1 + share) / 2]
        low, high = np.quantile(profile["offset"], levels, weights=profile["risk"], method="inverted_cdf")
        return float(low), float(high)

    @cached_property
    def likeliest(self) -> LikeliestPair | None:
        """The likeliest colliding pair, found when first asked for. None if nothing was hit."""
        from decomposition.encounters.likeliest import likeliest_pair

        if not self._hit:
            return None
        densest = self._gathered("densest")
        return likeliest_pair(self.encounter, self._plan, densest[np.argsort(-densest[:, 0]), 1:])


@dataclass(frozen=True)
class CollisionRisk:
    """The `total` risk of an encounter, and for each event class its `conditional` risk."""

    total: Estimated
    conditional: Mapping[str, ConditionalRisk]
    probabilities: Mapping[str, Estimated | float]

    @property
    def by_class(self) -> list[ClassShare]:
        """For each `class` its `probability`, conditional `risk` and `share` of the total, largest first."""
        rows: list[ClassShare] = []
        for name, cell in self.conditional.items():
            chance = float(self.probabilities[name])
            share = chance * cell.risk.value / self.total.value if chance else 0.0
            rows.append({"class": name, "probability": chance, "risk": cell.risk, "share": share})
        return sorted(rows, key=lambda row: -row["share"])

    @property
    def warnings(self) -> list[str]:
        return [f"{name}: {text}" for name, cell in self.conditional.items() for text in cell.warnings]
