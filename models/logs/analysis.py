"""From a log to the frequencies and heights that a study needs."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import polars as pl

from dcpn.errors import InputError, suggestion
from dcpn.studies.assessment import Section
from dcpn.units import FOOT

from ..runways import runway_name
from .events import Events, read_events
from .findings import LogFindings
from .frequencies import Frequency
from .heights import FEWEST, HeightFit, fit_heights, up_to
from .inputs import COINCIDENCE, MissedApproachLog
from .pairing import pair_up
from .reasons import Classes
from .report import log_section


class LogAnalysis(LogFindings):
    """What a log shows, with the section that a report gives it."""

    @functools.cached_property
    def section(self) -> Section:
        """The tables and figures, for a report."""
        return log_section(self)


def analyse_log(
    log: MissedApproachLog, pair: tuple[str, str], exposures: Mapping[str, float], flow: float | None = None
) -> LogAnalysis:
    """Read a log, and estimate the frequencies of Table 3 of NLR-TP-2003-557 from it.

    `exposures` gives for each common cause the share of landings that it could have struck: the share made
    during simultaneous approaches (ν), times any share of its own. A cause's count is half the number of
    aircraft in its doubles, so that a triple counts 1.5, and it had ½·landings·exposure opportunities.
    `flow` is the landings per second on one runway. It serves only to test the number of coincidences.
    """
    _check_causes(log, exposures)
    events = read_events(log)
    converging = log.converging or [(runway_name(pair[0]), runway_name(pair[1]))]
    warnings = [*events.warnings, *_absent_runways(events, converging)]
    pairing = pair_up(events.frame, converging, log.window)
    counts = dict(pairing.doubles.group_by("cause").agg(pl.col("aircraft").sum() / 2).iter_rows())
    single = Frequency.from_count(events.frame.height, log.landings)
    causes = {
        cause: Frequency.from_count(counts.get(cause, 0.0), log.landings / 2 * share)
        for cause, share in exposures.items()
    }
    for cause, frequency in causes.items():
        if frequency.rate >= 1:
            raise InputError(
                f"{log.landings:,} landings hold too few pairs of approaches to estimate the frequency of "
                f"{cause!r}. Use a longer log, or check `landings` and that cause's exposure."
            )
    expected = None
    if flow and exposures:
        # Each approach has 2·window·flow others within the window, and pairs are half the landings.
        expected = single.rate**2 * log.landings / 2 * max(exposures.values()) * 2 * log.window * flow
    warnings += _doubts_on_coincidences(pairing.doubles, Classes.of(log), expected, events.source)
    heights = _fit(events, log, warnings)
    return LogAnalysis(
        log,
        events,
        converging,
        pairing.doubles,
        pairing.successive,
        single,
        single.squared(counts.get(COINCIDENCE, 0.0)),
        causes,
        expected,
        heights,
        warnings,
    )


def _check_causes(log: MissedApproachLog, exposures: Mapping[str, float]) -> None:
    """A cause that only one side knows would lose its doubles without a trace."""
    for cause in log.causes:
        if cause not in exposures:
            hint = suggestion(cause, exposures)
            raise InputError(f"log.causes has {cause!r}, which is not a common cause in the study. {hint}")
    for cause, share in exposures.items():
        if cause not in log.causes:
            raise InputError(
                f"log.causes does not say which logged reasons point to {cause!r}. List them, or give [] if "
                "none do."
            )
        if not 0 < share <= 1:
            raise InputError(f"The exposure of {cause!r} is {share:g}. Give a share above 0, and at most 1.")


def _absent_runways(events: Events, converging: Sequence[tuple[str, str]]) -> list[str]:
    logged = set(events.frame["runway"].unique())
    wanted = list(dict.fromkeys(runway for pair in converging for runway in pair))
    absent = [runway for runway in wanted if runway not in logged]
    if not absent:
        return []
    message = (
        f"{events.source} has no missed approach on runway {' or '.join(absent)}, so it can show no double "
        f"there. Its runways are {', '.join(sorted(logged)) or 'none'}. If it uses other names, give those "
        "in `converging`."
    )
    if logged and absent == wanted:
        raise InputError(message)
    return [message]


def _doubts_on_coincidences(
    doubles: pl.DataFrame, classes: Classes, expected: float | None, source: str
) -> list[str]:
    from scipy.special import pdtrc

    chance = doubles.filter(pl.col("cause") == COINCIDENCE)
    doubts = []
    if expected is not None and chance.height and pdtrc(chance.height - 1, expected) < 0.025:
        doubts.append(
            f"{source}: {chance.height:,} of its doubles have no common cause, where chance gives "
            f"{expected:.2g}. The risk may be too low: look for a cause that they share, and add it to the "
            "study."
        )
    all_common = pl.col("groups").list.eval(pl.element().is_in(list(classes.common))).list.all()
    suspects = chance.filter(all_common & ~pl.col("stated"))["lines"].list.first()
    if len(suspects):
        lines = ", ".join(map(str, suspects.head(8))) + ", ..." * (len(suspects) > 8)
        doubts.append(
            f"{source}: the doubles that begin on line {lines} count as coincidences, though all their "
            "reasons are potentially common ones. If they share a cause, list their reasons under it in "
            "log.causes."
        )
    return doubts


def _fit(events: Events, log: MissedApproachLog, warnings: list[str]) -> HeightFit | None:
    logged, top = events.frame["height"].drop_nulls().to_numpy(), log.highest_initiation
    heights = logged if top is None else up_to(logged, top)
    if above := len(logged) - len(heights):
        warnings.append(
            f"{events.source}: the fit leaves out the {above:,} heights above `highest_initiation`."
        )
    fit = fit_heights(heights, top)
    if fit is None:
        hint = "" if len(heights) else ' If it has them, name their column: columns.height = "its header".'
        warnings.append(
            f"{events.source} gives {len(heights)} heights, and a fit needs {FEWEST} that vary. "
            f"The initiation heights are not taken from the log.{hint}"
        )
    elif not fit.fits:
        warnings.append(
            f"{events.source}: a Rayleigh and a uniform density up to {fit.uniform_top / FOOT:,.0f} ft fit "
            "its heights poorly. Look at their figure, and set `highest_initiation` if a few lie far above "
            "the rest."
        )
    return fit
