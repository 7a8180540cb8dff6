"""The command for recorded tracks. What it measures comes from the entry point of its name."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from dcpn.cli import options
from dcpn.cli.track_options import AltitudeUnit, Columns, DateOrder, Struck, track_files

if TYPE_CHECKING:
    pass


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
