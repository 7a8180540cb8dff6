"""Units as tables name them: in a header or a cell, abbreviated or in a word of the user's language."""

from __future__ import annotations

import re
import unicodedata

from dcpn import units
from dcpn.errors import InputError
from dcpn.tables.glossary import spaced

_SPELLINGS = {
    "m": "metre metres meter meters metro metros metri metern mtr mtrs mts м метры метрах 米 メートル 미터",
    "km": "kilometre kilometres kilometer kilometers kilometro kilometros quilometros kms км 公里",
    "ft": "foot feet pie pies pe pes pied pieds fuss voet piedi фут футы футах 英尺 フィート 피트 '",
    "nm": "nmi mn nauticalmile nauticalmiles millasnauticas milhasnauticas millesmarins millesnautiques "
    "seemeilen zeemijl n.m 海里 해리",
    "s": "sec secs second seconds seg segs segundo segundos seconde secondes secondi sek sekunden seconden "
    "с сек секунды 秒 초",
    "min": "mins minute minutes minuto minutos minuti minuten мин минуты 分钟 分 분",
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
_MULTIPLES = {"fl": "100 ft", "hft": "100 ft", "kft": "1000 ft", "dam": "10 m", "hm": "100 m"}
_MULTIPLES |= {"inch": "0.0254 m", "inches": "0.0254 m"}
_POWERS = {
    10: "tens decenas dezenas dizaines",
    100: "hundreds cientos centenas centenares centaines",
    1000: "thousands miles milhares milliers",
}
_SCALES = {word: power for power, words in _POWERS.items() for word in words.split()}
_SCALED = re.compile(rf"(?:[x×]?\s*(10{{1,3}}|0[.,]0*1)s?|({'|'.join(_SCALES)})\b)\s*(?:of |de )?([^\W\d].*)")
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
    """Return how many of `unit` make one of the unit in `text`, or None if it does not convert.

    >>> [size(text, "m") for text in ("km", "x100 m", "tens of metres", "dam", "kt")]
    [1000.0, 100.0, 10.0, 10.0, None]
    """
    scale, typed = 1.0, _tidy(text)
    if scaled := _SCALED.fullmatch(typed):
        scale, typed = _SCALES.get(scaled[2]) or float(scaled[1].replace(",", ".")), scaled[3]
    typed = spelled(typed) or typed
    try:
        return scale * units.convert(_MULTIPLES.get(typed, f"1 {typed}"), unit)
    except InputError:
        return None


def remarks(header: str) -> list[str]:
    """Return what in a header may name its unit: what is in brackets, last first, and a unit at its end.

    >>> remarks("Level (m) at entry"), remarks("climb_rate_ft_min"), remarks("Height (AGL)")
    (['m'], ['ft_min'], [])
    """
    text = unicodedata.normalize("NFKC", header.replace("º", "°"))
    found = [remark.strip() for remark in reversed(_BRACKETS.findall(text)) if _tidy(remark)]
    for outside in (_BRACKETS.sub("", each) for each in (text, spaced(text))):
        if (ending := _ENDING.search(outside)) and spelled(ending[1]):
            return [*found, ending[1]]
    # As in "metres above the runway". Shorter words may be anything.
    words = re.findall(r"[^\W\d_]+", _BRACKETS.sub(" ", text))
    shortest = {"m": 2, "ft": 2, "nm": 2, "km": 2, "s": 4, "min": 4}
    return found or [word for word in words if len(word) >= shortest.get(spelled(word) or "", 99)][-1:]


def without_unit(header: str) -> str:
    """Return a header without a unit or a time zone, in brackets or at its end."""

    def is_unit(text: str) -> bool:
        return bool(spelled(text) or re.fullmatch(_ZONE, _plain(text)))

    text = unicodedata.normalize("NFKC", header)
    bare = _BRACKETS.sub(lambda remark: " " if is_unit(remark[1]) else remark[0], text).strip()
    ending = _ENDING.search(bare)
    # In "Entry FL (m)" the last word is the name.
    return bare[: ending.start()] if ending and is_unit(ending[1]) and spelled(ending[1]) != "fl" else bare
