"""Numbers as they stand in a study's sentences."""

from collections.abc import Iterable

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def scientific(value: float, digits: int = 2) -> str:
    """Return a number to so many digits, with a power of ten if it is small.

    >>> scientific(3.599e-9), scientific(9.99e-9), scientific(2.9251e-9, 3), scientific(0.309)
    ('3.6×10⁻⁹', '1×10⁻⁸', '2.93×10⁻⁹', '0.31')
    """
    if value == 0 or abs(value) >= 0.01:
        return f"{value:.{digits}g}"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}×10{str(int(power)).translate(_RAISED)}"


def listed(names: Iterable[str]) -> str:
    words = list(names)
    if len(words) > 12:
        words[10:] = [f"{len(words) - 10} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
