"""The tables `[controller]` and `[tcas]` of a study file."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from dcpn.studies import Duration, Inputs, Length, NonNegative, Probability

from ..fields import TaskTime


class ControllerInputs(Inputs):
    """The tower controller, the radio, and a crew's answer to an instruction."""

    overlooks: Probability
    noticing: TaskTime
    decision: TaskTime
    speech: Annotated[Duration, Field(gt=0, le=60)]
    wrong_callsign: Annotated[Probability, Field(le=0.9)]
    correction: TaskTime
    occupancy: Annotated[Probability, Field(le=0.95)]
    message: Annotated[Duration, Field(ge=1, le=60)]
    crew_reaction: TaskTime
    no_response: Probability
    lowest_turn: NonNegative[Length]


class TcasInputs(Inputs):
    """How crews follow an advisory."""

    delay: TaskTime
    no_response: Probability
    weak_share: Probability
    weakness: Annotated[Probability, Field(ge=0.05)]
