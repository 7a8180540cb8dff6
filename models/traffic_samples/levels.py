"""Flight levels as people write them, in feet or in metres."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from dcpn.tables import UserTable, measures
from dcpn.units import FOOT

_FL = 100 * FOOT
_HIGHEST = 700 * _FL
# As in a flight plan: hundreds of feet after F or A, and tens of metres after S or M.
_PREFIX = r"^(?i)(FL|F|NV|A|S|M)[\s.-]*(\d)"
_NUMBER = r"^-?\d(?:[\d.,\s]|['’]\d)*(?:[eE][-+]?\d+)?\s*(?:[\pL'’′][\pL\s.]*)?$"
_METRIC_LEVELS = np.arange(8900, 12501, 300)  # China's, which are flown as FL291, FL301 ... FL411
IN_METRES = "levels in round metres"
_METRIC_UNITS = 1, 10, 100, 1000
_DATUM = re.compile(r"(?i)[\s,]*\b(?:a?msl|std|qn[eh])\b[\s,]*")
_BAND = 8700, 12650
_SPELLINGS = "Write FL350, 350, 35000 ft or 10700 m."


@dataclass(frozen=True)
class Levels:
    """A column of levels in metres, with NaN where unknown. `round_metres` has those that were given so."""

    flown: np.ndarray
    round_metres: np.ndarray
    is_metric: bool

    def distance(self, other: Levels) -> np.ndarray:
        """Between metric levels it is what they say, unless both name levels that are flown in feet."""
        stated, flown = np.abs(self.round_metres - other.round_metres), np.abs(self.flown - other.flown)
        in_feet = (self.flown != self.round_metres) & (other.flown != other.round_metres)
        return np.where(np.isnan(stated) | (in_feet & (stated % 300 != 0)), flown, stated)


def read_levels(table: UserTable, columns: Sequence[str], unit: str | None) -> Iterator[Levels]:
    """Yield each column of levels. All of one that is absent are unknown.

    A cell's unit counts first, then its header's. Without either, a number up to 700 is a flight level, and
    a larger one is in `unit`, or else in feet if it cannot be meant as metres.
    """
    read = {name: _distinct_levels(table, name, unit) for name in columns if name in table}
    metric = np.concatenate([[], *(values[_is_round(values, sizes)] for _, values, sizes in read.values())])
    named = metric[(metric > _BAND[0]) & (metric < _BAND[1]) & (_as_flown(metric, False) != metric)]
    own_table = bool(np.isin(named, _METRIC_LEVELS).all())
    if metric.size:
        example = "10,100 m is FL331" if own_table else "10,050 m and 10,100 m are FL330"
        table.notes.append(f"{table.source}: {IN_METRES} are taken as they are flown, so {example}.")
    for name in columns:
        if name not in read:
            unknown = np.full(len(table), np.nan)
            yield Levels(unknown, unknown, False)
            continue
        texts, values, sizes = read[name]
        stated = np.where(_is_round(values, sizes), values, np.nan)
        flown = np.where(np.isnan(stated), values, _as_flown(stated, own_table))
        rows = table.text(name).cast(pl.Enum(texts)).to_physical().cast(pl.Int32).fill_null(-1).to_numpy()
        is_metric = bool(np.isin(sizes, _METRIC_UNITS).any())
        yield Levels(np.append(flown, np.nan)[rows], np.append(stated, np.nan)[rows], is_metric)


def may_be_misread(levels: np.ndarray) -> np.ndarray:
    """Which low levels would be cruising ones, had their numbers been meant as metres, or tens of them."""
    feet = levels / FOOT
    return np.any([(_BAND[0] < scale * feet) & (scale * feet < _BAND[1]) for scale in (1, 10)], axis=0)


def _is_round(values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return np.isin(sizes, _METRIC_UNITS) & (np.round(values, 6) % 50 == 0)


def _as_flown(metres: np.ndarray, own_table: bool) -> np.ndarray:
    """A round number of metres names a level that is flown in feet: 10,950 m is FL360 and 11,300 m FL370."""
    nearest = np.round(metres / (10 * _FL)) * 10 * _FL
    flown = np.where(np.abs(metres - nearest) <= 50, nearest, metres)
    return np.where(np.isin(metres, _METRIC_LEVELS), nearest + _FL * own_table, flown)


def _distinct_levels(
    table: UserTable, name: str, unit: str | None
) -> tuple[pl.Series, np.ndarray, np.ndarray]:
    """Return the distinct texts, their levels, and the metres in the unit of each."""
    texts = table.text(name).drop_nulls().unique(maintain_order=True)

    def refuse(wrong: np.ndarray, problem: str) -> None:
        if wrong.any():
            table.refuse(table.text(name).is_in(texts.filter(wrong).implode()), name, problem)

    prefix = texts.str.extract(_PREFIX).str.to_uppercase().fill_null("")
    bare = texts.str.replace(_PREFIX, "${2}")
    refuse(
        ~bare.str.contains(_NUMBER).to_numpy(),
        f"is not a flight level. {_SPELLINGS}",
    )
    stated, header = _header_unit(table, name)
    # No level is 35 ft to three decimals, so 35,000 and 35.000 are thousands. Kilometres have decimals.
    decimals = bare.str.contains(r"(?i)km") | (header == 1000)
    bare = bare.zip_with(decimals, bare.str.replace(r"^(\d\d?)[.,](\d{3})(\D|$)", "${1}${2}${3}"))
    parts = bare.str.extract_groups(r"^(.*\d)[.,]?\s*(\D*)$").struct.unnest()
    digits = parts["1"].str.replace_all(r"[\s'’]", "").str.replace(",", ".", literal=True)
    numbers = digits.cast(pl.Float64, strict=False).to_numpy()
    refuse(np.isnan(numbers), f"is not a flight level. {_SPELLINGS}")

    suffixes = {text: measures.size(text, "m") for text in parts["2"].unique() if text}
    size = np.array([suffixes.get(text, 0.0) for text in parts["2"]], float)
    refuse(np.isnan(size), f"is not in a unit of height. {_SPELLINGS}")
    size[(size == 0) & prefix.is_in(["S", "M"]).to_numpy()] = 10
    size[(size == 0) & (prefix != "").to_numpy() & (numbers <= 700)] = _FL
    small, large = (size == 0) & (numbers <= 700), (size == 0) & (numbers > 700)
    if header is None or np.isclose(header, _FL) or (header == FOOT and not large.any()):
        size[small], size[large] = _FL, 1.0 if unit == "m" else FOOT
        if unit is None and large.any():
            counts = table.text(name).value_counts(name="rows")
            weights = texts.replace_strict(counts[name], counts["rows"]).to_numpy()
            refuse(
                _may_be_metres(numbers, weights, large),
                "may be in metres or in feet. Put the unit in the header or the cells, or say in the study what "
                'numbers above 700 are: level_unit = "m" or "ft".',
            )
    else:
        size[small | large] = header
        lowest = 300.0 if header == 1 else np.nan  # the metric levels that look like flight levels
        refuse(
            small & (numbers >= 200) & (numbers % 10 <= 1) & (numbers % lowest != 0) & (header <= 1),
            f"looks like a flight level, but the header says {stated}. Write FL350, or correct the header.",
        )
    values = numbers * size
    refuse(values > _HIGHEST * (1 + 1e-9), "is above FL700. Check the number and its unit, or write N/K.")
    return texts, np.where(_is_round(values, size), np.round(values), values), size


def _header_unit(table: UserTable, name: str) -> tuple[str | None, float | None]:
    """Return the unit that a header names, such as "m" or "x100 ft", and its size."""
    for remark in measures.remarks(_DATUM.sub(" ", table.headers[name])):
        if size := measures.size(re.sub(r"(.+?)\s*([x×]\s*10+)$", r"\2 \1", remark), "m"):
            return remark, size
    return None, None


def _may_be_metres(numbers: np.ndarray, weights: np.ndarray, bare: np.ndarray) -> np.ndarray:
    """Which of the `bare` numbers are better explained as cruising levels in metres than as heights in feet."""
    in_band = bare & (numbers > _BAND[0]) & (numbers < _BAND[1])
    on_table = np.isin(numbers, _METRIC_LEVELS)
    tens = bare & np.isin(10 * numbers, _METRIC_LEVELS) & (numbers % 25 != 0)
    odd = in_band & (numbers % 500 != 0)
    # Aircraft that climb through 10,000 ft are seen at 20,000 ft too, and on no table of levels.
    climbing = weights[bare & (numbers >= _BAND[1]) & (numbers < 28_000)].sum() >= weights[odd].sum()
    if odd.any() and (not climbing or 2 * weights[odd & on_table].sum() > weights[odd].sum()):
        return in_band & (odd | on_table)
    return tens | (in_band & on_table & (not (bare & ~(in_band & on_table)).any()))
