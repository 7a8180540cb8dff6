"""Periods, in seconds."""

HOUR = 3600.0
DAY = 24 * HOUR
YEAR = 365.25 * DAY
