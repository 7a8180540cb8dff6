"""The command for recorded tracks. What it measures comes from the entry point of its name."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from dcpn.cli import options

if TYPE_CHECKING:
    from dcpn.studies import TrackFiles

Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="NAME=HEADER", help='Name a column of the tracks: "latitude=Y". Repeatable.'),
]
AltitudeUnit = Annotated[
    str | None, Option(metavar="UNIT", help="ft, m or FL, where neither the format nor the header says it.")
]
DateOrder = Annotated[str | None, Option(metavar="ORDER", help="dmy, mdy or ymd, where dates leave a doubt.")]
Struck = Annotated[
    list[str] | None,
    Option("--strike", metavar="FLIGHT[@TIME]", help="Leave out a flight, or one movement. Repeatable."),
]


def track_files(
    files: list[Path],
    columns: list[str] | None,
    unit: str | None,
    order: str | None,
    struck: list[str] | None,
) -> "TrackFiles":
    from dcpn.studies import TrackFiles

    named = options.settings(columns, "--column", "latitude=Lat N")
    return TrackFiles(
        [file.expanduser() for file in files], named, unit, order and order.lower(), struck or []
    )


def tracks(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="CSV, Parquet or JSON files of tracks, or folders of them."),
    ],
    runways: Annotated[Path, Option(metavar="FILE", help="OurAirports' runways.csv.")],
    airport: Annotated[str, Option(metavar="ICAO", help="The airport in that file.")],
    out: options.Out = None,
    json: options.Json = False,
    columns: Columns = None,
    altitude_unit: AltitudeUnit = None,
    date_order: DateOrder = None,
    struck: Struck = None,
) -> None:
    """Find an airport's movements in its tracks, and measure them."""
    from dcpn.cli import studies
    from dcpn.studies import registry

    source = track_files(files, columns, altitude_unit, date_order, struck)
    with studies.running(out, None):
        outcome = registry.command("tracks")(source, runways.expanduser(), airport)
    studies.deliver(outcome, out, json)
