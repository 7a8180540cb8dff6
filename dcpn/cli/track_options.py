"""The options that say how tracks are read, which `tracks` and `new` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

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
