"""A kind of study, as the entry-point group `dcpn.studies` offers it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dcpn.pool import Pool
from dcpn.studies.assessment import Assessment

if TYPE_CHECKING:
    from dcpn.net import Net


@dataclass(frozen=True)
class Context:
    """How to run a study. Results may depend on everything here except `pool`.

    `precision` is a relative standard error to sample down to. With `tables_only`, a sweep asks for the
    main tables alone, so that sensitivities, diagnostics and replays can be skipped. `origins` and `sources`
    say where each input comes from, by its dotted key, and `changed` has the keys that the user chose.
    """

    seed: int = 1
    pool: Pool = field(default_factory=Pool)
    precision: float | None = None
    cross_check: bool = False
    tables_only: bool = False
    origins: Mapping[str, str] = field(default_factory=dict)
    changed: frozenset[str] = frozenset()
    sources: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Site:
    """The runway pair that `dcpn new` was given."""

    runways: Path
    airport: str
    pair: tuple[str, str]


@dataclass(frozen=True)
class TrackFiles:
    """Files or folders of recorded tracks, and how to read them.

    `columns` maps what is read to the files' own headers, and `struck` names the movements to leave out.
    """

    files: Sequence[Path]
    columns: Mapping[str, str] = field(default_factory=dict)
    altitude_unit: str | None = None
    date_order: str | None = None
    struck: Sequence[str] = ()


@dataclass(frozen=True)
class StudyKind:
    """A kind of study. A study file chooses it with `kind = "<name>"`.

    `inputs` is the pydantic model of the file, and `assess` turns a validated one into results.
    `shipped` and `nets` are the studies and nets that commands accept by name. `relocate` takes a shipped
    study's name and a site, and returns the text of a study for that site, with warnings. `tasks` are
    other jobs on the same file, such as a calibration, which `dcpn assess --task NAME` runs. `measure`
    takes what `relocate` wrote, and returns it with the inputs that the site's tracks give, with warnings.
    """

    name: str
    inputs: type[Any]
    assess: Callable[[Any, Context], Assessment]
    shipped: Mapping[str, Path] = field(default_factory=dict)
    nets: Mapping[str, Callable[[], Net]] = field(default_factory=dict)
    relocate: Callable[[str, Site], tuple[str, list[str]]] | None = None
    tasks: Mapping[str, Callable[[Any, Context], Assessment]] = field(default_factory=dict)
    measure: Callable[[str, Site, TrackFiles], tuple[str, list[str]]] | None = None
