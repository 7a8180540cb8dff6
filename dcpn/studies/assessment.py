"""What a kind of study returns: words, tables and figures, as plain data. It never prints or writes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from dcpn.rows import Cell as Cell
from dcpn.rows import Row
from dcpn.studies.reproducing import Correction, Rule

if TYPE_CHECKING:
    import matplotlib.figure

    from dcpn.execution.trace import Trace
    from dcpn.net import Net


@dataclass(frozen=True)
class Column:
    """How one key of a table's rows is shown. `format` is a format specification such as ".2e"."""

    key: str
    label: str
    unit: str = ""
    format: str = ".3g"


@dataclass(frozen=True)
class Table:
    """Rows of results. `name` is its key in results.json and the stem of its CSV file.

    Every key of a row is stored; `columns` are the ones shown to people. A table that is not
    `printed` stays off the terminal. Of one that is not `reported`, the report gives only its file's name.
    """

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    note: str = ""
    printed: bool = True
    reported: bool = True


@dataclass(frozen=True)
class Figure:
    """A plot. `draw` fills an empty Matplotlib figure, and is called only if files are wanted."""

    name: str
    caption: str
    draw: Callable[[matplotlib.figure.Figure], None]
    height: float = 3.6  # inches; the width is that of an A4 page's text


@dataclass(frozen=True)
class NetView:
    """A net's diagrams and specification, which go to the report's appendices.

    If the net's parameters are `set_by_inputs`, their values and sources are not listed a second time.
    """

    name: str
    caption: str
    net: Net
    set_by_inputs: bool = False


@dataclass(frozen=True)
class Track:
    """A traced run in a replay. `position` names the colour components east, north and up, in metres.

    `start` is the time on the replay's clock at which the run begins.
    """

    label: str
    trace: Trace
    position: tuple[str, str, str] | None = None
    start: float = 0.0


@dataclass(frozen=True)
class Replay:
    """Traced runs on one time slider. `lines` are labelled (east, north) polylines, such as runways."""

    name: str
    caption: str
    tracks: Sequence[Track]
    lines: Sequence[tuple[str, Sequence[tuple[float, float]]]] = ()


@dataclass(frozen=True)
class InputsView:
    """The study's inputs. They have an appendix, which takes the paragraphs that stand with this view."""


Item = str | Table | Figure | NetView | Replay | InputsView
Part = Literal["results", "why", "uncertainty", "confirmation", "limits", "appendix"]


@dataclass(frozen=True)
class Section:
    """Items under one heading. A string is a paragraph of plain text.

    The report orders sections by their `part`, as `Part` lists them, and keeps their order within each.
    """

    heading: str
    items: Sequence[Item]
    part: Part = "results"


@dataclass(frozen=True)
class Headline:
    """A result that a sweep follows. `criteria` names the limits that `value` must not exceed.

    `name` is what users type, and is the same whatever the inputs. With `upper_bound`, nothing was hit
    and `value` only bounds the result from above. `sampled` is False where `stderr` comes from the input
    data and not from random numbers, so that the results of a sweep lie on a smooth curve.
    """

    name: str
    label: str
    value: float
    stderr: float = 0.0
    unit: str = ""
    criteria: Mapping[str, float] = field(default_factory=dict)
    upper_bound: bool = False
    sampled: bool = True


@dataclass(frozen=True)
class Assessment:
    """The outcome of a study: the verdict in plain words, what it rests on, the evidence and its limits.

    The first page has the `question`, the `verdict` that answers it, the `main_table` and `main_figure`, what
    the answer `rests_on`, what `would_change` it, and where it `differs` from a published one. A main table
    or figure that is also in a section is shown once. Only the tables in sections are stored. `key_inputs`
    has the dotted keys of the inputs that matter, or of their tables, each with a few words on why.

    A kind of study leaves `inputs` and `provenance` empty: `assess` fills them in. `comparison` tells
    `verify`, by a table's name, how far another run may differ, and `corrections` are those that change
    what an earlier release gave for these inputs.
    """

    title: str
    verdict: Sequence[str]
    rests_on: Sequence[str]
    sections: Sequence[Section]
    limits: Sequence[str] = ()
    warnings: Sequence[str] = ()
    headlines: Sequence[Headline] = ()
    inputs: Table | None = None
    provenance: Mapping[str, Any] = field(default_factory=dict)
    comparison: Mapping[str, Rule] = field(default_factory=dict)
    corrections: Sequence[Correction] = ()
    question: str = ""
    main_table: Table | None = None
    main_figure: Figure | None = None
    would_change: Sequence[str] = ()
    differs: Sequence[str] = ()
    key_inputs: Mapping[str, str] = field(default_factory=dict)

    @property
    def items(self) -> list[Item]:
        return [item for section in self.sections for item in section.items]

    @property
    def tables(self) -> dict[str, Table]:
        return {item.name: item for item in [*self.items, self.inputs] if isinstance(item, Table)}
