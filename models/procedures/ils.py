"""An ILS approach: the types of the inputs that describe it, and the spread about its localizer."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from dcpn.studies import Angle, Length
from dcpn.units import NAUTICAL_MILE

ILS_REFERENCE = 10 * NAUTICAL_MILE  # where `ils_lateral` applies

GlidePath = Annotated[Angle, Field(ge=math.radians(1), le=math.radians(10))]
Separation = Annotated[Length, Field(ge=0, le=3_100)]  # in height, between two intermediate approaches
Spread = Annotated[Length, Field(ge=0.01, le=5_000)]  # a standard deviation
Splay = Annotated[Angle, Field(ge=0, le=math.radians(30))]  # the angle at which one grows with distance
Family = Literal["double-exponential", "gaussian"]


def localizer_sd(range_: Any, at_threshold: Any, at_reference: Any) -> Any:
    """The lateral standard deviation on an ILS, `range_` times ILS_REFERENCE out. It takes symbols too."""
    return at_threshold + (at_reference - at_threshold) * range_
