"""The command `compare`."""

import dataclasses
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dcpn.cli import options

MOST_ROWS = {"inputs": 12, "risks": 30, "details": 6, "verdicts": 6}


def compare(
    a: Annotated[
        Path, Argument(metavar="A", help="The results before the change: a folder that --out wrote.")
    ],
    b: Annotated[Path, Argument(metavar="B", help="The results after it.")],
    margin: Annotated[
        str, Option(metavar="SHARE", help="How far from 1 a neutral ratio may be; its interval, twice that.")
    ] = "10%",
    everything: options.Everything = False,
    json: options.Json = False,
) -> None:
    """Set two results side by side, and say whether the change is neutral."""
    from dcpn import studies
    from dcpn.cli import terminal
    from dcpn.studies.changes import wording

    change = studies.compare(a, b, margin=options.number(margin, "--margin"))
    tables, verdict = wording.tables(change), wording.verdict(change)
    if json:
        stored = {
            table.name: [
                {k: cell for k, cell in row.items() if not k.startswith("shown_")} for row in table.rows
            ]
            for table in tables
        }
        said = {"neutral": change.neutral, "margin": change.margin, "verdict": verdict, "notes": change.notes}
        terminal.print_json({"format": 1, **said, "tables": stored})
        return
    terminal.print_line(f"A: {a}\nB: {b}\n")
    for table in tables:
        most = MOST_ROWS[table.name]
        if len(table.rows) > most and not everything:
            note = f"{table.note} Give --all for {len(table.rows) - most} more.".strip()
            table = dataclasses.replace(table, rows=table.rows[:most], note=note)
        # Other risks that moved are news only where the main results did not.
        if table.name != "details" or (table.rows and (everything or not change.moved)):
            terminal.print_table(table)
    for note in change.notes:
        terminal.print_paragraph(note, "italic")
    if change.notes:
        terminal.print_line("")
    terminal.print_paragraph("Verdict", "bold")
    for sentence in verdict:
        terminal.print_paragraph(sentence)
