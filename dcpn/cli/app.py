"""The commands, in the order that `--help` lists them."""

from typing import Annotated

import typer

from dcpn.cli import comparing, nets, studies, tracks, verifying
from dcpn.version import __version__

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print("dcpn", __version__)
        raise typer.Exit


@app.callback()
def dcpn(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Dynamically Coloured Petri Nets, and collision-risk studies built on them.

    Start with `dcpn list` and `dcpn assess schiphol`.
    """


app.command("list")(studies.list_shipped)
for command in (
    studies.assess,
    studies.new,
    tracks.tracks,
    studies.sweep,
    comparing.compare,
    verifying.verify,
    nets.check,
    nets.draw,
    nets.simulate,
    nets.solve,
):
    app.command()(command)
