"""Periods, in seconds."""

from dcpn.units import HOUR

DAY = 24 * HOUR
YEAR = 365.25 * DAY
