"""A study's numbers: each risk at each location, with its Everdij–Blom band and its projection."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from dcpn.errors import InputError
from dcpn.tables import RowCount
from decomposition import ParameterAssumption, Uncertainty, assess_uncertainty, elasticity, reich

from .counts import stated_traffic
from .height_reports import HeightReport, read_reports
from .inputs import EnRouteStudy
from .observed import Observed, fit_observed
from .overlaps import Overlaps, mixture, vertical_error
from .risk import RISKS, CountedRisk, LocationRisk
from .survey import Survey, survey_sample

DOUBTS = {
    "lateral_overlap": "Lateral overlap Py(Sy)",
    "same_track_overlap": "Same-track overlap Py(0)",
    "same_level_overlap": "Same-level overlap Pz(0)",
    "adjacent_level_overlap": "Adjacent-level overlap Pz(Sz)",
    "occupancy": "How typical the occupancy is",
    "ground_speed": "Ground speed",
    "speed_difference": "Difference in speed",
    "cross_track_speed": "Cross-track speed",
    "vertical_speed": "Relative vertical speed",
    "deviation_time": "Time off level, and missing reports",
}


@dataclass(frozen=True)
class Result:
    """One risk at one location, in the study's first year."""

    risk: str
    model: LocationRisk
    estimate: CountedRisk
    observed: Observed | None

    @property
    def location(self) -> str:
        return self.model.traffic.name

    @property
    def target(self) -> float:
        return float(getattr(self.model.study.targets, self.risk))

    @property
    def published(self) -> float | None:
        return getattr(self.model.overlaps.location.published, self.risk, None)

    def growth(self, year: int) -> float:
        """Occupancy, and so every risk, grows in proportion to the traffic."""
        study = self.model.study
        return (1 + study.traffic_growth) ** (year - study.year)

    def in_year(self, year: int) -> float:
        return self.estimate.value * self.growth(year)

    @property
    def first_exceeded(self) -> int | None:
        return next((year for year in self.model.study.years if self.in_year(year) > self.target), None)

    @cached_property
    def assumptions(self) -> list[ParameterAssumption]:
        estimate, assumptions = self.estimate, []
        for key, doubt in self.model.study.uncertainty:
            # Just below the study's value, because a probability of 1 cannot be raised.
            slope = elasticity(partial(self._scaled, key), 0.998, factor=1.001).value
            if slope > 1e-4:
                assumptions.append(ParameterAssumption(DOUBTS[key], slope, doubt.factor, doubt.bias))
        if estimate.stderr:
            spread = math.sqrt(math.log1p((estimate.stderr / estimate.value) ** 2))
            assumptions.append(ParameterAssumption("Counts of pairs and reports", 1.0, math.exp(2 * spread)))
        if self.risk == "lateral" and self.observed and (sides := self.observed.chosen.neighbours()):
            steps = [math.log(self.with_error(high) / self.with_error(low)) / 2 for low, high in sides]
            # Past this factor a lognormal's mean says nothing, and would overflow.
            factor = min(math.exp(min(2 * math.hypot(*steps), 100)), 1e6)
            assumptions.append(ParameterAssumption("Fit to the observed deviations", 1.0, factor))
        if (ratio := max(self.rivals.values(), default=0.0) / estimate.value) > 1.1:
            assumptions.append(ParameterAssumption("Choice of the fitted family", 1.0, min(ratio, 1e6)))
        return assumptions

    @cached_property
    def rivals(self) -> dict[str, float]:
        """The risk by each other family that fits the observed deviations about as well, or better."""
        fits = self.observed.rivals if self.observed and self.risk == "lateral" else []
        return {
            fit.family: self.with_error(fit.distribution) for fit in fits if not self.estimate.upper_bound
        }

    @cached_property
    def band(self) -> Uncertainty | None:
        return (
            None if self.estimate.upper_bound else assess_uncertainty(self.estimate.value, self.assumptions)
        )

    @property
    def lower(self) -> float | None:
        """The band's lower end, for the thinnest tail that fits about as well."""
        if self.band is None:
            return None
        return self.band.lower.value * min(
            [1.0, *(risk / self.estimate.value for risk in self.rivals.values())]
        )

    def _scaled(self, key: str, factor: float) -> float:
        return self.model.total(self.risk, {key: factor})

    def with_error(self, error: reich.Deviation) -> float:
        """The lateral risk with another distribution of deviations."""
        return LocationRisk(replace(self.model.overlaps, lateral_error=error), []).estimate("lateral").value


@dataclass
class Results:
    study: EnRouteStudy
    models: list[LocationRisk] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)
    survey: Survey | None = None
    observed: Observed | None = None
    reports: Sequence[HeightReport] = ()
    report_rows: RowCount | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def files(self) -> list[RowCount]:
        own = [self.observed.rows if self.observed else None, self.report_rows]
        return [*(self.survey.files if self.survey else []), *filter(None, own)]

    def with_every_error(self) -> Result | None:
        """The worst lateral risk among locations with a gross error, had the tail weight counted them all."""
        navigation = self.study.navigation
        if not (navigation and navigation.rnp) or navigation.count_first_error:
            return None
        counting = navigation.model_copy(update={"count_first_error": True})
        strict = self.study.model_copy(update={"navigation": counting})
        models = [
            LocationRisk(replace(result.model.overlaps, study=strict), [])
            for result in self.results
            if result.risk == "lateral" and result.model.overlaps.location.gross_errors
        ]
        results = [Result("lateral", model, model.estimate("lateral"), None) for model in models]
        return worst(results) if results else None

    def by_risk(self) -> Iterator[tuple[str, list[Result]]]:
        """The risks that were assessed, each with its locations."""
        for risk in RISKS:
            if results := [result for result in self.results if result.risk == risk]:
                yield risk, results


def worst(results: Sequence[Result]) -> Result:
    return max(results, key=lambda result: result.estimate.value)


def calculate(study: EnRouteStudy) -> Results:
    found, navigation = Results(study), study.navigation
    if study.height_deviations:
        found.reports, found.report_rows, found.warnings = read_reports(study)
    lateral_error = mixture(navigation.distribution) if navigation and navigation.distribution else None
    if navigation and navigation.observed:
        found.observed = fit_observed(navigation.observed)
        lateral_error = found.observed.chosen.distribution
    if study.sample:
        found.survey = survey_sample(study)
        found.warnings += found.survey.warnings
    traffic = (
        found.survey.traffic if found.survey else [stated_traffic(study, each) for each in study.locations]
    )
    height_error = vertical_error(study)
    for location, here in zip(study.locations, traffic, strict=True):
        reports = [
            report for report in found.reports if report.area in (None, location.area or location.name)
        ]
        if here.flight_time and sum(report.duration for report in reports) > here.flight_time:
            raise InputError(
                f"Location {location.name!r}: the reported time off level is more than all its flight hours. "
                "Check the unit of the durations, and `flight_hours`."
            )
        model = LocationRisk(Overlaps(study, location, here, lateral_error, height_error), reports)
        results = [Result(risk, model, model.estimate(risk), found.observed) for risk in model.assessed]
        results = [result for result in results if result.estimate.value > 0]
        if not results:
            raise InputError(
                f"Location {location.name!r} has no traffic on neighbouring routes or levels, so there is "
                "nothing to assess. Give it `lateral` or `vertical` counts, `flows`, or a waypoint on each "
                "route."
            )
        found.models.append(model)
        found.results += results
    return found
