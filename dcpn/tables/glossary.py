"""The words of headers in other languages, as English ones."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Mapping

# Words of grammar, which mean nothing here, and the words that tables of any subject use.
_COMMON = {
    "": "the of at in into on over from to within dans and or for para pour für voor de del el la al en y e do da "
    "dos das no na o ao em du des l d au à et der die am im beim und van het di della в на 的 の 의",
    "date": "fecha data datum дата 日期 日付 날짜 일자 tanggal tarih",
    "day": "día jour tag dag giorno день",
    "time": "hora horario heure zeit uhrzeit tijd tijdstip ora orario время 时间 時間 时刻 時刻 시간 시각 waktu saat",
}
_UNSPACED = re.compile(r"[\u1100-\u11ff\u3040-\u9fff]")  # Korean, as folding leaves it, Japanese and Chinese


def spaced(text: str) -> str:
    """Return "EntryTimeUTC" as "Entry Time UTC"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", text))


@functools.lru_cache(maxsize=1 << 14)
def fold(text: str) -> str:
    """Return text without case, accents, spaces or punctuation, for comparing what people typed.

    >>> fold(" Nível_de Voo ")
    'niveldevoo'
    """
    return "".join(letter for letter in unicodedata.normalize("NFKD", text).casefold() if letter.isalnum())


class Glossary:
    """`own` gives for each word the others that mean it, between spaces. Those under "" mean nothing."""

    def __init__(self, own: Mapping[str, str]) -> None:
        entries = [*_COMMON.items(), *own.items()]
        # A short word turns up by chance in text that was read in the wrong code page.
        self.words = [word for _, others in entries for word in others.split() if len(word) > 3]
        self._meanings = {fold(word): meaning for meaning, others in entries for word in others.split()}
        unspaced = sorted(filter(_UNSPACED.match, self._meanings), key=len, reverse=True)
        self._unspaced = re.compile(f"({'|'.join(unspaced)})")

    def essence(self, header: str) -> frozenset[str]:
        """Return what a header says, whatever the language and the order of its words.

        >>> sorted(Glossary({"entry": "entrada"}).essence("HoraDeEntrada"))
        ['entry', 'time']
        """
        runs = map(fold, re.findall(r"[^\W_]+", spaced(header)))
        words = (word for run in runs for word in self._unspaced.split(run))
        return frozenset(part for word in words for part in self._meanings.get(word, word).split())
