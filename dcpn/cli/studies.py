"""The commands for studies."""

import contextlib
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from dcpn.cli import options
from dcpn.cli.track_options import AltitudeUnit, Columns, DateOrder, Struck, track_files
from dcpn.errors import InputError

if TYPE_CHECKING:
    from dcpn.studies import Assessment


def list_shipped(json: options.Json = False) -> None:
    """Show the shipped studies and nets."""
    from dcpn.cli import terminal
    from dcpn.inputs import document
    from dcpn.studies import Column, Table, registry

    failures: list[str] = []
    studies, nets = [], []
    for kind in registry.kinds(failures):
        for name, path in kind.shipped.items():
            try:
                title = document.parse(document.read_text(Path(path))[0], name).get("title")
            except InputError as error:
                failures.append(str(error))
                continue
            studies.append({"name": name, "kind": kind.name, "title": title})
        nets += [{"name": name, "kind": kind.name} for name in kind.nets]
    for failure in failures:
        terminal.complain("Warning", failure)
    if json:
        terminal.print_json({"format": 1, "studies": studies, "nets": nets})
        return
    columns = [Column(key, key.capitalize()) for key in ("name", "kind", "title")]
    terminal.print_table(Table("studies", "Studies, for assess, new and sweep", columns, studies))
    terminal.print_table(Table("nets", "Nets, for check, draw and simulate", columns[:2], nets))


def assess(
    study: options.StudyName,
    out: options.Out = None,
    settings: options.Settings = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    json: options.Json = False,
    everything: options.Everything = False,
    precision: options.Precision = None,
    cross_check: Annotated[bool, Option("--cross-check", help="Confirm results by a second method.")] = False,
    task: Annotated[str | None, Option(metavar="NAME", help="Run another job that the study offers.")] = None,
    inputs: Annotated[
        bool, Option("--inputs", help="Check the study, list its inputs and their origins, and stop.")
    ] = False,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    no_python: options.NoPython = False,
) -> None:
    """Run a study, and print its main table and verdict."""
    from dcpn import studies
    from dcpn.studies.study import forbid_python

    loaded = studies.load(study, options.settings(settings))
    if inputs:
        if out is not None:
            raise InputError("--inputs computes nothing, so leave out --out.")
        _print_inputs(loaded, json)
        return
    if no_python:
        forbid_python(loaded.python_files, "--no-python")
    with running(out, workers, scheduler=scheduler, checkpoint=checkpoint) as machines:
        outcome = studies.assess(
            loaded,
            seed=seed,
            precision=options.precision(precision),
            cross_check=cross_check,
            task=task,
            **machines,
        )
    deliver(outcome, out, json, everything)


def _print_inputs(study: Any, json: bool) -> None:
    from dcpn.cli import terminal
    from dcpn.studies.origins import inputs_table

    table = inputs_table(study.rows)
    if json:
        terminal.print_json({"format": 1, "tables": {"inputs": table.rows}})
    else:
        terminal.print_inputs(table)
    for path in study.python_files:
        terminal.tell(f"Assessing this study runs the Python file {path}.")
    for warning in study.warnings:
        terminal.complain("Warning", warning)


def sweep(
    study: options.StudyName,
    key: Annotated[str, Argument(metavar="KEY", help="The input to vary; `assess --inputs` lists them.")],
    start: Annotated[
        str | None, Option("--from", metavar="VALUE", help='First value, as in "800 m".')
    ] = None,
    stop: Annotated[str | None, Option("--to", metavar="VALUE", help="Last value.")] = None,
    points: Annotated[int, Option(metavar="N", help="How many values from first to last.")] = 7,
    log: Annotated[bool, Option("--log", help="Space the values by equal factors.")] = False,
    values: Annotated[
        str | None, Option(metavar="LIST", help='The values themselves, as in "0 NM, 0.5 NM".')
    ] = None,
    result: Annotated[str | None, Option(metavar="NAME", help="Follow this result alone.")] = None,
    solve: Annotated[
        str | None,
        Option(metavar="CRITERION", help="Find where it is just met: a criterion, `all` or a number."),
    ] = None,
    out: options.Out = None,
    settings: options.Settings = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    json: options.Json = False,
    precision: options.Precision = None,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
    no_python: options.NoPython = False,
) -> None:
    """Vary one input, and find where a criterion is just met."""
    from dcpn.studies import sweeping
    from dcpn.studies.study import forbid_python, load

    if values is not None and start is None and stop is None:
        swept = sweeping.split_values(values)
    elif values is None and start is not None and stop is not None:
        swept = sweeping.spaced(start, stop, points, log)
    else:
        raise InputError('Give either --from and --to, or a list such as --values "0 NM, 0.5 NM".')
    loaded = load(study, options.settings(settings))
    if no_python:
        for variant in sweeping.variants(loaded, key, swept)[2]:
            forbid_python(variant.python_files, "--no-python")
    with running(out, workers, scheduler=scheduler, checkpoint=checkpoint) as machines:
        outcome = sweeping.sweep(
            loaded,
            key,
            swept,
            result=result,
            solve=solve,
            log=log,
            seed=seed,
            precision=options.precision(precision),
            **machines,
        )
    deliver(outcome, out, json)


@contextlib.contextmanager
def running(out: Path | None, workers: int | None, **more: Any) -> Iterator[dict[str, Any]]:
    from dcpn.cli.progress import showing_progress
    from dcpn.studies.folder import check_folder

    if out is not None:
        check_folder(out.expanduser())
    machines = {"workers": options.workers(workers), **more}
    # Whatever a user's net or a plugin prints must not end up in the JSON.
    with showing_progress() as progress, contextlib.redirect_stdout(sys.stderr):
        yield {**machines, "progress": progress}


def deliver(outcome: "Assessment", out: Path | None, json: bool, everything: bool = True) -> None:
    from dcpn.cli import terminal
    from dcpn.cli.progress import showing_progress
    from dcpn.studies import results, save

    notes, failure = [], None
    if out is not None:
        try:
            with showing_progress("Writing the report"), contextlib.redirect_stdout(sys.stderr):
                notes = save(outcome, out)
        except Exception as error:  # a long run's numbers are still worth printing
            failure = error
    if json:
        terminal.print_json(results.results_document(outcome))
    else:
        terminal.print_assessment(outcome, everything)
    for warning in [*outcome.warnings, *notes]:
        terminal.complain("Warning", warning)
    if failure:
        raise failure
    if out is not None:
        terminal.tell(f"Wrote {out / 'report.html'}, with results.json, the CSVs and the figures.")


def new(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder for study.toml and its input files.")],
    like: Annotated[str, Option(metavar="NAME", help="The shipped study to start from.")],
    runways: Annotated[Path | None, Option(metavar="FILE", help="OurAirports' runways.csv.")] = None,
    airport: Annotated[str | None, Option(metavar="ICAO", help="The airport in that file.")] = None,
    pair: Annotated[tuple[str, str] | None, Option(metavar="A B", help="The two landing runways.")] = None,
    tracks: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Measure inputs from the airport's tracks. Repeatable."),
    ] = None,
    columns: Columns = None,
    altitude_unit: AltitudeUnit = None,
    date_order: DateOrder = None,
    struck: Struck = None,
) -> None:
    """Write a commented study of your own, ready to run."""
    from dcpn import studies
    from dcpn.cli import terminal

    site = None
    if runways is not None and airport is not None and pair is not None:
        site = studies.Site(runways.expanduser(), airport, pair)
    elif runways is not None or airport is not None or pair is not None:
        raise InputError("Give all three of --runways FILE, --airport ICAO and --pair A B, or none.")
    if not tracks and (columns or altitude_unit or date_order or struck):
        raise InputError(
            "--column, --altitude-unit, --date-order and --strike are about tracks. Add --tracks."
        )
    source = track_files(tracks, columns, altitude_unit, date_order, struck) if tracks else None
    paths, warnings = studies.new(folder, like, site, source)
    for warning in warnings:
        terminal.complain("Warning", warning)
    for path in paths:
        terminal.print_line(f"Wrote {path}")
    command = shlex.join(["dcpn", "assess", paths[0].as_posix(), "--out", (folder / "results").as_posix()])
    terminal.print_line(f"Edit the study, then run: {command}")
