"""Numbers and lists as people read them. Sentences, tables, axes and formulae are all set from here."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from typing import NamedTuple

RAISED = "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_RAISE = str.maketrans("+-0123456789", RAISED)
_LOWER = str.maketrans(RAISED, "+-0123456789")
_SMALLEST_WITHOUT_POWER = 0.01


class Numeral(NamedTuple):
    """A rounded number: its `digits`, and the `power` of ten after them if it needs one."""

    digits: str
    power: int | None = None

    def __str__(self) -> str:
        return self.digits if self.power is None else f"{self.digits}×10{raised(self.power)}"

    @property
    def ascii(self) -> str:
        """The number as a program or a spreadsheet reads it."""
        return self.digits if self.power is None else f"{self.digits}e{self.power:+03d}"


def numeral(value: float, specification: str = ".3g") -> Numeral:
    """Round a number by a format specification. With "g", integers stay whole and thousands get no power.

    >>> numeral(-1.234e-9, ".2e"), numeral(1852.4)
    (Numeral(digits='-1.23', power=-9), Numeral(digits='1850', power=None))
    >>> print(numeral(2016), numeral(2.5, "d"), numeral(0.0, ".1e"), numeral(6.183e-8), numeral(6.183e-8).ascii)
    2016 2.5 0 6.18×10⁻⁸ 6.18e-08
    """
    if not math.isfinite(value):
        return Numeral("undefined" if math.isnan(value) else "∞" if value > 0 else "-∞")
    general = specification.endswith("g")
    if general and isinstance(value, numbers.Integral) and abs(value) < 1e9:
        return Numeral(str(value))
    try:
        text = format(value, specification)
    except ValueError:  # such as "d" for a column that also holds a fraction
        text = format(value, "g")
    digits, _, exponent = text.lower().partition("e")
    if not exponent:
        return Numeral(text)
    if int(exponent) == 0:
        return Numeral(digits if value else "0")
    if general and 0 < int(exponent) < 6:
        return Numeral(f"{float(text):.0f}")
    return Numeral(digits, int(exponent))


def scientific(value: float, digits: int = 2) -> str:
    """Return a number for a sentence: to so many digits, with a power of ten if it is small or very large.

    >>> scientific(3.599e-9), scientific(9.99e-9), scientific(2.9251e-3, 3), scientific(0.309), scientific(1234.0)
    ('3.6×10⁻⁹', '1×10⁻⁸', '2.93×10⁻³', '0.31', '1200')
    """
    if not 0 < abs(value) < _SMALLEST_WITHOUT_POWER:
        return str(numeral(float(value), f".{digits}g"))
    rounded = numeral(value, f".{digits - 1}e")
    return str(Numeral(f"{float(rounded.digits):.{digits}g}", rounded.power))


def with_error(value: float, stderr: float = 0.0, *, upper_bound: bool = False, digits: int = 2) -> str:
    """Return an estimate for a sentence.

    >>> with_error(6.183e-8, 2.04e-9, digits=3), with_error(0.25), with_error(2e-12, upper_bound=True)
    ('6.18×10⁻⁸ ± 2×10⁻⁹', '0.25', 'less than 2×10⁻¹²')
    """
    if upper_bound:
        return f"less than {scientific(value, digits)}"
    return scientific(value, digits) + (f" ± {scientific(stderr)}" if stderr else "")


def raised(power: int) -> str:
    """Return an exponent in Unicode's raised digits."""
    return str(power).translate(_RAISE)


def lowered(text: str) -> str:
    """Return text with its raised digits and signs on the line."""
    return text.translate(_LOWER)


def listed(words: Iterable[str], conjunction: str = "and", most: int | None = None) -> str:
    """Return words as a list in a sentence. Of more than `most`, the last are only counted.

    >>> listed("abc"), listed("ab", "or"), listed("abcdef", most=4), listed("")
    ('a, b and c', 'a or b', 'a, b and 4 more', '')
    """
    items = list(words)
    if most is not None and len(items) > most:
        shown = max(most - 2, 1)
        items[shown:] = [f"{len(items) - shown} more"]
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else "".join(items)
