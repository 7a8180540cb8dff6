"""What the collisions have in common, and how far their estimates can be trusted."""

from __future__ import annotations

from dcpn.studies import Column, Table
from dcpn.units import FOOT

from ...results.findings import Findings
from .columns import NewRow, cell_columns, cell_row, risk_column

_UNUSUAL = 0.5  # standard deviations by which a draw must shift to be named


def _draw_name(name: str) -> str:
    """Shorten a draw's name, which is "node: what is drawn".

    >>> _draw_name("crew.turn.reconfigured: turn_height"), _draw_name("crew.tasks.gear.ends: duration")
    ('turn height', 'duration of gear.ends')
    """
    node, _, what = name.rpartition(": ")
    if what.split()[0] in ("duration", "branch", "delay", "wins"):
        return f"{what} of {'.'.join(node.split('.')[-2:])}"
    return what.replace("_", " ")


def reasons_table(findings: Findings) -> Table:
    names = dict(zip("ab", findings.operation.names, strict=True))
    rows, columns = [], cell_columns(findings.operation)
    for cell, found in findings.collisions.items():
        row = cell_row(cell)
        classes = [
            f"{label} {top['a']}/{top['b']}: {top['share']:.0%}" for label, top in found.classes.items()
        ]
        draws = [
            f"{_draw_name(draw['draw'])} on {names[draw['party']]} ({draw['shift']:+.1f}σ)"
            for draw in sorted(found.draws, key=lambda draw: -abs(draw["shift"]))[:4]
            if abs(draw["shift"]) >= _UNUSUAL
        ]
        row |= {"scenario_share": findings.shares[cell], "classes": "; ".join(classes)}
        rows.append(row | {"draws": "; ".join(draws) or "none is unusual"})
    columns += [
        Column("scenario_share", "Share of a scenario", format=".2g"),
        Column("classes", "Greatest classes"),
        Column("draws", "Unusual draws"),
    ]
    note = (
        "The share is the greatest in any scenario. Classes are given for both aircraft, with their share "
        "of the conditional risk. A draw is shown with its mean among colliding pairs, in standard "
        "deviations from the usual."
    )
    return Table("reasons", "What the collisions have in common", columns, rows, note, printed=False)


def likeliest_tables(findings: Findings) -> list[Table]:
    operation, airport = findings.operation, findings.operation.airport
    rows, columns = [], cell_columns(operation)
    draws: list[NewRow] = []
    for cell, found in findings.collisions.items():
        if (pair := found.likeliest) is None:
            continue
        row = cell_row(cell)
        along, _ = airport.runway("a").locate(pair.position[:2])
        row |= {
            "offset": pair.offset,
            "time": pair.time,
            "along": along / 1e3,
            "altitude": pair.position[2] / FOOT,
        }
        for side, run in (("a", pair.a), ("b", pair.b)):
            row |= {f"seed_{side}": str(run.seed), f"run_{side}": run.run}
            # Programs read this column. The table of draws has the same numbers, with their names.
            row |= {f"draws_{side}": " ".join(repr(z) for z in run.draws.values())}
            draws += [
                cell_row(cell) | {"party": side, "draw": name, "normal": z} for name, z in run.draws.items()
            ]
        rows.append(row | {"collides": pair.collides})
    columns += [
        Column("offset", "Offset", "s", ".0f"),
        Column("time", "Time", "s", ".0f"),
        Column("along", f"Past {operation.names[0]}", "km", ".1f"),
        Column("altitude", "Altitude", "ft", ".0f"),
    ]
    note = "The table's file also holds each run's seed. With that and its draws, dcpn.simulate replays it."
    numbers = [
        Column("party", "Party"),
        Column("draw", "Draw"),
        Column("normal", "Normal number", format=".2f"),
    ]
    tables = [
        Table("likeliest", "The likeliest colliding pairs", columns, rows, note, False, False),
        Table(
            "likeliest_draws",
            "Their draws",
            [*cell_columns(operation), *numbers],
            draws,
            printed=False,
            reported=False,
        ),
    ]
    return tables if rows else []


def diagnostics_table(findings: Findings) -> Table:
    rows: list[NewRow] = [
        {
            **cell_row(cell),
            "value": found.risk.value,
            "runs": found.runs,
            "relative_error": None if found.risk.upper_bound else found.risk.relative_error,
            "effective_sample_size": found.effective_runs,
            "doubts": " ".join(found.doubts) or "none",
        }
        for cell, found in findings.efforts.items()
    ]
    shown = [
        risk_column("value", "Risk μ"),
        Column("relative_error", "Std. error", format=".1%"),
        Column("runs", "Runs a side", format=",d"),
        Column("effective_sample_size", "Effective runs", format=",.0f"),
        Column("doubts", "Doubts"),
    ]
    return Table(
        "diagnostics", "Importance sampling", cell_columns(findings.operation) + shown, rows, printed=False
    )


def cross_check_table(findings: Findings) -> Table:
    rows: list[NewRow] = [
        {
            **cell_row(check.cell),
            "cell": str(check.cell),
            "value": check.risk.value,
            "stderr": check.risk.stderr,
            "method": check.method,
            "second": check.second.value,
            "second_stderr": check.second.stderr,
            "second_upper_bound": check.second.upper_bound,
            "sigmas": check.agreement.sigmas,
            "verdict": check.agreement.verdict,
        }
        for check in findings.cross_checks
    ]
    columns = [
        Column("cell", "Paths"),
        risk_column("value", "Risk μ", 1),
        Column("method", "Second by"),
        risk_column("second", "Second", 1),
        risk_column("second_stderr", "Std. error", 0),
        Column("sigmas", "Gap", "σ", ".1f"),
        Column("verdict", "Verdict"),
    ]
    note = (
        "Two estimates agree if they lie within three standard errors, and the 95% interval of their ratio "
        "lies within a factor 2. A second value without an error is a bound."
    )
    return Table("cross_check", "Cross-check by a second method", columns, rows, note)
