"""Text for a stream that lacks most of Unicode, as redirected output on Windows does."""

from __future__ import annotations

import re
import unicodedata

from dcpn.formatting import RAISED, lowered

_SIGNS = {
    **dict.fromkeys("−–—─", "-"),
    **dict.fromkeys("“”„″", '"'),
    **dict.fromkeys("‘’′", "'"),
    **{"×": "x", "·": "*", "±": "+/-", "°": " deg", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "→": "->"},
    **{"←": "<-", "√": "sqrt ", "∞": "infinity", "∧": "and", "∨": "or", "¬": "not ", "⁄": "/", "ß": "ss"},
    **{"÷": "/", "∂": "d", "∫": "integral "},
}


def spelled_for(encoding: str, text: str) -> str:
    """Return the text with what the encoding lacks spelled out.

    >>> spelled_for("cp1252", "3.09×10⁻¹⁶ ± 2%, or 10⁻⁹ at σ ≤ 3°")
    '3.09e-16 ± 2%, or 1e-9 at sigma <= 3°'
    """
    if text.isascii() or _fits("⁻σ名", encoding):
        return text
    # A code page has some raised digits and not others, so a power is spelled out whole.
    text = re.sub(f"(×|(?<![\\d.]))10([{RAISED}]+)", lambda m: f"{'' if m[1] else 1}e{lowered(m[2])}", text)
    text = re.sub(f"[{RAISED}]+", lambda m: m[0] if _fits(m[0], encoding) else f"^{lowered(m[0])}", text)
    return "".join(letter if _fits(letter, encoding) else _plain(letter, encoding) for letter in text)


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeError:
        return False
    return True


def _plain(letter: str, encoding: str) -> str:
    if letter in _SIGNS:
        return _SIGNS[letter]
    bare = "".join(part for part in unicodedata.normalize("NFKD", letter) if not unicodedata.combining(part))
    name = unicodedata.name(bare, "") if len(bare) == 1 else ""
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        word = greek[2].replace("LAMDA", "LAMBDA")
        return word.lower() if greek[1] == "SMALL" else word.title()
    bare = "".join(_SIGNS.get(part, part) for part in bare)
    return bare if _fits(bare, encoding) else letter.encode(encoding, "backslashreplace").decode(encoding)
