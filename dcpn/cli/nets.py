"""The commands for nets."""

import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from dcpn.cli import options
from dcpn.errors import DcpnWarning, InputError, NetError

if TYPE_CHECKING:
    from dcpn import Net

_DRAWINGS = (".svg", ".pdf", ".png", ".dot", ".gv", ".html", ".pnml")

Run = Annotated[int, Option(metavar="K", help="Which run of that seed to trace.")]


def check(
    net: options.NetName,
    parameters: options.Parameters = None,
    max_states: Annotated[int, Option(metavar="N", help="Stop the search of states here.")] = 100_000,
    json: options.Json = False,
) -> None:
    """Find faults, invariants and deadlocks in a net."""
    from dcpn import analysis
    from dcpn.cli import terminal
    from dcpn.studies.nets import find_net

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DcpnWarning)
            found = find_net(net)
    except InputError as error:
        if not isinstance(error.__cause__, NetError):
            raise
        result = analysis.Checked.of_error(net, error)
    else:
        result = analysis.check(found, parameters=_numbers(parameters), max_states=max_states)
        result = result.with_warnings(str(w.message) for w in caught if issubclass(w.category, DcpnWarning))
    if json:
        terminal.print_json(result.to_dict())
    else:
        terminal.print_line(repr(result))
    if not result.ok:
        terminal.complain("Error", next(f.message for f in result.findings if f.severity == "error"))
        raise Exit(2)


def draw(
    net: options.NetName,
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help=".svg, .pdf, .png or .dot; .html adds the specification; .pnml exports.",
        ),
    ],
    local: Annotated[str | None, Option(metavar="NAME", help="Draw this local net in detail.")] = None,
    overview: Annotated[bool, Option("--overview", help="Draw agents as closed boxes.")] = False,
    legend: Annotated[bool, Option(help="Explain the symbols.")] = True,
    formulas: Annotated[
        bool, Option("--formulas", help="Write conditions, rates and equations on the diagram.")
    ] = False,
    at: Annotated[
        float | None, Option(metavar="TIME", help="Show the marking of a run at this time.")
    ] = None,
    step: options.Step = None,
    seed: options.Seed = 1,
    run: Run = 0,
    parameters: options.Parameters = None,
    strict: Annotated[
        bool, Option("--strict", help="Write PNML that is valid by the standard, and holds the whole net.")
    ] = False,
) -> None:
    """Write a net's diagram, its specification or its PNML."""
    import dcpn
    from dcpn.cli import terminal
    from dcpn.studies.nets import find_net

    suffix = _check_output(output, net, _DRAWINGS)
    if suffix in (".html", ".pnml") and (local or overview or at is not None):
        raise InputError(f"A {suffix} file holds the whole net. Leave out --local, --overview and --at.")
    if formulas and suffix in (".html", ".pnml"):
        raise InputError(f"A {suffix} file has every formula already. Leave out --formulas.")
    if strict and suffix != ".pnml":
        raise InputError("--strict applies to PNML. End the name after -o with .pnml, or leave it out.")
    if at is None and (parameters or step is not None):
        raise InputError("--set and --step apply to the run that --at shows. Give --at TIME as well.")
    found = find_net(net)
    if suffix == ".html":
        from dcpn.report import specification

        specification(found, output)
    elif suffix == ".pnml":
        from dcpn.pnml import write_pnml

        write_pnml(found, output, strict=strict)
    else:
        from dcpn import drawing

        trace = None
        if at is not None:
            step = _step(found, at, step)
            trace = dcpn.simulate(
                found, until=at, step=step, seed=seed, run=run, parameters=_numbers(parameters)
            )
        drawing.draw(
            found, output, local=local, overview=overview, trace=trace, legend=legend, formulas=formulas
        )
    terminal.print_line(f"Wrote {output}")


def simulate(
    net: options.NetName,
    until: Annotated[
        float, Option(metavar="TIME", help="When a run ends, in the net's unit of time.")
    ] = 100.0,
    step: options.Step = None,
    seed: options.Seed = 1,
    run: Run = 0,
    runs: Annotated[int, Option(metavar="N", help="Above 1, give means over this many compiled runs.")] = 1,
    parameters: options.Parameters = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Write the table as .csv, or a replay as .html."),
    ] = None,
    why_not: Annotated[
        str | None, Option(metavar="TRANSITION", help="Say why this is not enabled when the run ends.")
    ] = None,
    workers: options.Workers = None,
    json: options.Json = False,
) -> None:
    """Trace one run of a net, or average many."""
    from dcpn.cli import runs as running
    from dcpn.studies.nets import find_net

    if runs < 1:
        raise InputError(f"--runs is {runs}. Give 1 for a trace, or more for means.")
    if runs > 1 and (run or why_not):
        raise InputError("--run and --why-not apply to a single run. Leave them out, or leave out --runs.")
    if not 0 <= until < math.inf:
        raise InputError(f"--until is {until}. Give a finite time from 0 up.")
    if output is not None:
        _check_output(output, net, (".csv",) if runs > 1 else (".csv", ".html"))
    found = find_net(net)
    step = _step(found, until, step)
    settings = {"until": until, "step": step, "seed": seed, "parameters": _numbers(parameters)}
    if runs > 1:
        running.many(found, settings | {"runs": runs}, options.workers(workers), output, json)
    else:
        running.one(found, settings | {"run": run}, why_not, output, json)


def solve(
    net: options.NetName,
    until: Annotated[
        float, Option(metavar="TIME", help="When a run ends; by default never, which gives the long run.")
    ] = math.inf,
    reaches: Annotated[
        list[str] | None,
        Option(
            metavar="CONDITION", help='Give the chance of, and the time to, "a + b >= 2 & c = 0". Repeatable.'
        ),
    ] = None,
    before: Annotated[
        str | None, Option(metavar="CONDITION", help="With --reaches: what must not come first.")
    ] = None,
    parameters: options.Parameters = None,
    max_states: Annotated[int, Option(metavar="N", help="Refuse a net with more states.")] = 3_000_000,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write the table as .csv.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Give exact means for a net of rates and immediate transitions."""
    from dcpn.cli import exact
    from dcpn.studies.nets import find_net

    if not until >= 0:
        raise InputError(f"--until is {until}. Give a time from 0 up, or leave it out for the long run.")
    if max_states < 1:
        raise InputError(f"--max-states is {max_states}. Give a whole number from 1 up.")
    if before is not None and not reaches:
        raise InputError("--before applies to an event. Give --reaches CONDITION as well.")
    if output is not None:
        _check_output(output, net, (".csv",))
    found = find_net(net)
    measures = exact.events(found, reaches, before) if reaches else exact.of_nodes(found, until)
    exact.show(found, measures, until, _numbers(parameters), max_states, output, json)


def _step(net: "Net", until: float, step: float | None) -> float | None:
    if step is None and any(place.drift or place.diffusion for place in net.places.values()):
        return until / 1000 or 1.0
    return step


def _numbers(parameters: list[str] | None) -> dict[str, float]:
    return {
        name: options.number(text, f"--set {name}") for name, text in options.settings(parameters).items()
    }


def _check_output(output: Path, net: str, suffixes: tuple[str, ...]) -> str:
    if output.suffix.lower() not in suffixes:
        raise InputError(f"{output}: end the name with one of {', '.join(suffixes)}.")
    if output.exists() and Path(net).exists() and output.samefile(net):
        raise InputError(f"{output} is the net's own file. Give -o another name.")
    return output.suffix.lower()
