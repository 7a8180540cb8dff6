"""Put the kernel's faults and doubts into words."""

from __future__ import annotations

from typing import Any

from dcpn.errors import RunError
from dcpn.kernel import layout
from dcpn.lowering.program import Program
from dcpn.lowering.source import storage

_OF_RULES = {
    layout.BAD_CONDITION: "has a condition that is NaN. Check it for a root or logarithm of a negative number.",
    layout.BAD_RATE: "has the rate {value:g}, which is negative or not finite. Correct it, or bound it with "
    "sympy.Max(0, ...).",
    layout.BAD_DURATION: "drew the duration {value:g}, which is negative or NaN. Use a distribution that is "
    "never negative, and check its arguments.",
    layout.BAD_WEIGHT: "has the weight {value:g}. Make it positive and finite.",
    layout.BAD_BRANCHES: "has branch probabilities that add up to {value:g}. Make them add up to 1, with none "
    "negative.",
    layout.ENDLESS_FIRING: "is in an endless loop: {value:,.0f} firings at one instant. Make a firing end its "
    "own condition, or put a delay in the cycle.",
    layout.CHATTER: "chatters: guards fired {value:,.0f} times in next to no time. Leave a gap between the "
    "conditions that switch back and forth, or add a state of rest.",
    layout.TOO_MANY_BINDINGS: f"takes the enabling sets of tokens past the limit of {layout.MAX_BINDINGS:,}. "
    "Keep fewer tokens in its input places, or join them in stages.",
    layout.TOO_MANY_CONFLICTS: "is one of {value:,.0f} firings that compete for tokens in too many ways to "
    "choose fairly. Give priorities, or let tokens arrive one at a time.",
}
_OF_COLOURS = {
    layout.BAD_COLOUR: "(NaN or infinite). Check its formula, and the arguments of its draws.",
    layout.OUT_OF_BOUNDS: "where its reflecting boundaries do not allow it. Start it between them, and keep the "
    "low one below the high one.",
}


def _rounded(step: float) -> str:
    return f"{step:.1g}"


def doubt_of(program: Program, run: Any) -> str:
    """Return the warning for a run in which the engine missed its tolerance."""
    if run.doubt == layout.OF_EQUATION:
        text = (
            f"The equation of place {program.places[run.doubt_node].name!r} switches back and forth without "
            f"end, so it is followed only to about a thousandth of a step's move. For a hundred times less, "
            f"step={_rounded(run.fine / 100)} would do; better, add a state of rest."
        )
    else:
        text = (
            f"{program.rule_names[run.doubt_node]} could not be resolved to the engine's tolerance, so something "
            f"brief may be missed. Simplify terms that cancel in it; or step={_rounded(run.doubt_step)} would do."
        )
    return f"Net {program.net.name!r}: {text}"


def _not_one_token(found: float) -> str:
    if found:
        return (
            f"finds {found:.0f} tokens with its variables. Say whose they are, or sum with dcpn.total(...)."
        )
    return "finds no token with its variables. Give it missing=VALUE, or sum with dcpn.total(...)."


def error_of(program: Program, run: Any) -> RunError:
    """Return the error for a run that has a fault."""
    fault, node, value = run.fault, run.fault_node, run.fault_value
    if fault in _OF_RULES:
        text = f"{program.rule_names[node]} {_OF_RULES[fault].format(value=value)}"
    elif fault == layout.BAD_FLOW:
        place = program.places[node]
        text = (
            f"In place {place.name!r}, {storage(place)[run.fault_detail]} became {value} (NaN or infinite). "
            "Check its equation, and add a guard at the edge of its domain."
        )
    elif fault == layout.TOO_STIFF:
        place = program.places[node]
        text = (
            f"In place {place.name!r}, {storage(place)[run.fault_detail]} became too fast to follow. If it runs off "
            f"to infinity, check its equation. If that is only stiff, step={_rounded(1e3 * value)} would do."
        )
    elif fault == layout.NOT_ONE_FOLLOWED:
        reader, colour = program.followed_names[node]
        text = (
            f"The equation of place {reader!r} reads {colour}, which needs exactly one token, and finds "
            f"{value:.0f}. Move the reading tokens to another place while that is so."
        )
    elif fault in (layout.BAD_COLOUR, layout.OUT_OF_BOUNDS):
        index, component = divmod(run.fault_detail, run.width)
        place = program.places[index]
        text = (
            f"{program.rule_names[node] if node >= 0 else 'The initial marking'} sets "
            f"{storage(place)[component]} in place {place.name!r} to {value} {_OF_COLOURS[fault]}"
        )
    elif fault == layout.TOO_MANY_TOKENS:
        text = (
            f"Place {program.places[node].name!r} takes the net past its limit of {value:,.0f} tokens. "
            "Add a transition that removes tokens, or an inhibitor that bounds them."
        )
    elif fault == layout.NEVER_ENDS:
        text = f"The run has not ended after {value:,.0f} steps and firings. Give until=, before= or stop=."
    elif fault == layout.NOT_ONE_TOKEN:
        text = f"Measure {program.measure_names[node]!r} {_not_one_token(value)}"
    else:
        text = (
            f"Measure {program.measure_names[node]!r} is NaN. Check its formula, and that the run reaches it."
        )
    return RunError(f"Net {program.net.name!r}, run {run.index}, time {run.fault_time:.9g}: {text}")
