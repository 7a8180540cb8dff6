"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dcpn.errors import InputError

MOST_WORKERS = 1024

StudyName = Annotated[
    str, Argument(metavar="STUDY", help="A shipped study's name, a study file, or a folder with study.toml.")
]
NetName = Annotated[str, Argument(metavar="NET", help="A shipped net's name, file.py[:name] or a PNML file.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Write results.json, CSVs, figures and report.html here.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help='Change an input, as in "runway_spacing=1270 m". Repeatable.'),
]
Parameters = Annotated[
    list[str] | None, Option("--set", metavar="NAME=NUMBER", help="Change a parameter. Repeatable.")
]
Seed = Annotated[int, Option(metavar="N", help="The seed of the random numbers.")]
Workers = Annotated[int | None, Option(metavar="N", help="Threads to use; all cores if left out.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document, and nothing else.")]
Everything = Annotated[bool, Option("--all", help="Print every table, and all of its rows.")]
Precision = Annotated[
    str | None, Option(metavar="ERROR", help="Sample down to this relative standard error: 0.05 or 5%.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
Checkpoint = Annotated[
    Path | None, Option(metavar="DIR", help="Keep finished batches here, and resume from them.")
]
NoPython = Annotated[bool, Option("--no-python", help="Refuse a study that names a Python file to run.")]
Step = Annotated[
    float | None, Option(metavar="TIME", help="The time step; by default a thousandth of the run.")
]


def settings(given: list[str] | None, flag: str = "--set", example: str = "height=300 ft") -> dict[str, str]:
    found: dict[str, str] = {}
    for text in given or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise InputError(f'{flag} {text}: write KEY=VALUE, in quotes if it has spaces: "{example}".')
        if found.setdefault(key, value) != value:
            raise InputError(f"{flag} gives {key} twice, as {found[key]} and {value}. Keep one.")
    return found


def number(text: str, flag: str) -> float:
    from dcpn.units import convert

    try:
        return convert(text, "")
    except InputError as error:
        raise InputError(f"{flag}: {error} Give a plain number or a percentage.") from None


def precision(text: str | None) -> float | None:
    return None if text is None else number(text, "--precision")


def workers(count: int | None) -> int | None:
    if count is not None and not 1 <= count <= MOST_WORKERS:
        raise InputError(f"--workers is {count}. Give 1 to {MOST_WORKERS}, or leave it out to use all cores.")
    return count
