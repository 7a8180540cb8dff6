"""Whether what a program prints is what the manual shows, within its errors."""

import math
import re

from dcpn.formatting import RAISED, lowered

STANDARD_ERRORS = 4
_NUMBER = rf"(?<![\w.])-?\d+(?:,\d{{3}})*(?:\.\d+)?(?:e[-+]?\d+|×10[{RAISED}]+)?"
_QUANTITY = re.compile(rf"({_NUMBER})(?: ± ({_NUMBER})(%?))?")


def _value_and_rounding(text):
    digits, _, power = lowered(text).replace(",", "").replace("×10", "e").partition("e")
    scale = 10.0 ** int(power or 0)
    counted = "." not in digits and not power
    return float(digits) * scale, 0 if counted else 10.0 ** -len(digits.partition(".")[2]) * scale


def _error(match):
    value, error, percent = match.groups()
    size = _value_and_rounding(error)[0] if error else 0.0
    return size * abs(_value_and_rounding(value)[0]) / 100 if percent else size


def _words(line):
    return re.sub("─+", "─", _QUANTITY.sub("#", line)).split()


def same_line(shown, printed, within=0.01):
    """Words must be equal, and numbers agree to their last digit or to `within`, relatively.

    An estimate may be off by four combined errors, and so may its interval. Its error may be off by a factor 2.
    """
    if _words(shown) != _words(printed):
        return False
    sampling, end = 0.0, 0
    for old, new in zip(_QUANTITY.finditer(shown), _QUANTITY.finditer(printed), strict=True):
        errors = _error(old), _error(new)
        if max(errors) > 2 * min(errors):
            return False
        if old[2] or not re.fullmatch(r" \(|%: | to ", shown[end : old.start()]):
            sampling = STANDARD_ERRORS * math.hypot(*errors)
        (value, rounding), (found, _) = _value_and_rounding(old[1]), _value_and_rounding(new[1])
        if abs(found - value) > max(1.001 * rounding, within * abs(value), sampling):
            return False
        end = old.end()
    return True


def agrees(shown, printed, within=0.01):
    """Compare line by line, but for blank ones. A shown line of three dots stands for any lines."""
    lines = [line for line in printed.splitlines() if line.strip()]
    reached = {0}
    for line in filter(str.strip, shown.splitlines()):
        if line.strip() == "...":
            reached = set(range(min(reached, default=len(lines) + 1), len(lines) + 1))
        else:
            reached = {at + 1 for at in reached if at < len(lines) and same_line(line, lines[at], within)}
    return len(lines) in reached


def updated(shown, printed):
    """Return the output to show. Where lines were skipped, the others get today's numbers."""
    lines = [line.rstrip() for line in printed.strip("\n").splitlines()]
    if "..." not in map(str.strip, shown.splitlines()):
        return "".join(f"{line}\n" for line in lines)
    kept, at = [], 0
    for line in shown.splitlines():
        like = next(
            (i for i in range(at, len(lines)) if line.strip() and _words(lines[i]) == _words(line)), None
        )
        kept.append(line if like is None else lines[like])
        at = at if like is None else like + 1
    return "".join(f"{line}\n" for line in kept)
