"""Units as tables name them: in a header or a cell, abbreviated or in a word of the user's language."""

from __future__ import annotations

import re
import unicodedata

from dcpn.errors import InputError
from dcpn.studies import units

_SPELLINGS = {
    "m": "metre metres meter meters metro metros metri metern mtr mtrs mts м метры метрах 米",
    "km": "kilometre kilometres kilometer kilometers kilometro kilometros quilometros kms км 公里",
    "ft": "foot feet pie pies pe pes pied pieds fuss voet piedi фут футы футах 英尺 '",
    "nm": "nmi mn nauticalmile nauticalmiles millasnauticas milhasnauticas millesmarins millesnautiques "
    "seemeilen zeemijl 海里",
    "s": "sec secs second seconds seg segs segundo segundos seconde secondes secondi sek sekunden seconden "
    "с сек 秒",
    "min": "mins minute minutes minuto minutos minuti minuten мин 分钟",
    "h": "hr hrs hour hours horas heures stunden uren ч 小时",
    "kt": "kts knot knots nudos noeuds knoten knopen",
    "fpm": "ppm",
    "deg": "° degt degree degrees grados graus degres grad graden gradi",
    "rad": "radian radians radianes radianos",
    "fl": "",
    "cm": "",
    "ms": "",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PER = r"\s*/\s*|[\s_](?:per|por|par|pro)[\s_]"
_REMARKS = re.compile(r"^(?:in|en|em)\s+|\b(?:agl|aal)\b|\+\s*/?\s*-|±|\.$")
_ZONE = r"(?:utc|gmt)(?:\s*[-+]\d\d?(?::?\d\d)?)?|z|zulu"
_ENDING = re.compile(
    rf"(?i)[\s_,/-]+(?:(?:in|en|em)[\s_]+)?((?:ft|feet|m)_(?:min|s)|{_ZONE}|nautical[\s_]miles?"
    rf"|[^\W_]+(?:(?:{_PER})[^\W_]+)?)(?:[\s_]+(?:agl|aal))?[\s:*]*$"
)


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("º", "°").replace("’", "'").replace("′", "'"))
    return "".join(letter for letter in letters.casefold() if not unicodedata.combining(letter)).strip()


def _tidy(text: str) -> str:
    return _REMARKS.sub("", _plain(text)).strip(" ,")


def spelled(text: str) -> str | None:
    """Return the usual spelling of a unit, or None if the text is not one.

    >>> [spelled(text) for text in ("mètres", "em pés", "+/- ft", "pies por minuto", "local")]
    ['m', 'ft', 'ft', 'ft/min', None]
    """
    factors = [_UNITS.get(factor.replace(" ", "")) for factor in re.split(f"{_PER}|_", _tidy(text))]
    return "/".join(filter(None, factors)) if all(factors) else _UNITS.get(_tidy(text).replace("_", ""))


def size(text: str, unit: str) -> float | None:
    """Return how many of `unit` make one of the unit in `text`, or None if it does not convert."""
    typed = spelled(text) or _tidy(text)
    try:
        return units.convert("100 ft" if typed == "fl" else f"1 {typed}", unit)
    except InputError:
        return None


def remarks(header: str) -> list[str]:
    """Return what in a header may name its unit: what is in brackets, last first, and a unit at its end.

    >>> remarks("Level (m) at entry"), remarks("climb_rate_ft_min"), remarks("Height (AGL)")
    (['m'], ['ft_min'], [])
    """
    text = unicodedata.normalize("NFKC", header.replace("º", "°"))
    found = [remark.strip() for remark in reversed(_BRACKETS.findall(text)) if _tidy(remark)]
    ending = _ENDING.search(_BRACKETS.sub("", text))
    if ending and spelled(ending[1]):
        return [*found, ending[1]]
    # As in "metres above the runway". Shorter words may be anything.
    words = re.findall(r"[^\W\d_]+", _BRACKETS.sub(" ", text))
    return (
        found or [word for word in words if spelled(word) in ("m", "ft", "nm", "km") and len(word) > 1][-1:]
    )


def without_unit(header: str) -> str:
    """Return a header without a unit or a time zone, in brackets or at its end."""

    def is_unit(text: str) -> bool:
        return bool(spelled(text) or re.fullmatch(_ZONE, _plain(text)))

    text = unicodedata.normalize("NFKC", header)
    bare = _BRACKETS.sub(lambda remark: " " if is_unit(remark[1]) else remark[0], text).strip()
    ending = _ENDING.search(bare)
    # In "Entry FL (m)" the last word is the name.
    return bare[: ending.start()] if ending and is_unit(ending[1]) and spelled(ending[1]) != "fl" else bare
