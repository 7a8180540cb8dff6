"""A text file's bytes as UTF-8 with Unix line ends, a part at a time."""

from __future__ import annotations

import codecs
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import IO

from dcpn.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Where several fit equally well, the earliest is taken.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256"),
    *("cp932", "cp949", "gbk", "cp950", "cp874", "cp1258", "cp850", "mac_roman"),
)
_SAMPLE = 1 << 20
_LONGEST_LINE = 16 << 20
# What the wrong code page makes of text: runs of accents, signs inside words, and scripts mixed in a word.
_GARBLED = re.compile(
    r"[\xa1-\u024f]{4}|[^\W\d][£¥¯³¹¾¿\u2500-\u259f][^\W\d]|[a-z][\u0370-\u1cff\u2e80-\uffff]|[\uff61-\uff9f]"
    r"|[\u0192\u02c6\u02dc\u2020\u2021\u2030\u201a]"
)


def to_utf8(data: bytes, name: str, encoding: str | None, words: Iterable[str]) -> tuple[bytes, list[str]]:
    """Return the text, and a note if its code page was inferred. `words` are ones it is likely to hold."""
    stream = io.BytesIO(data)
    encoding, notes = find_encoding(stream, name, encoding, words)
    return b"".join(parts(stream, name, encoding, _SAMPLE)), notes


def find_encoding(
    stream: IO[bytes], name: str, stated: str | None, words: Iterable[str]
) -> tuple[str, list[str]]:
    """Return the encoding, and a note if it is an inferred code page. The stream is left at its start."""
    start = stream.read(4096)
    encoding = next((codec for mark, codec in _MARKS if start.startswith(mark)), stated) or _wide(start)
    stream.seek(0)
    sample = None if encoding else _unless_utf8(stream)
    stream.seek(0)
    if sample is None:
        return encoding or "utf-8", []
    encoding = _code_page(sample, name, words)
    return encoding, [
        f"{name} is not Unicode and is read as {encoding}. If accents look wrong, set `encoding`."
    ]


def _unless_utf8(stream: IO[bytes]) -> bytes | None:
    """Return None for UTF-8, and otherwise the bytes around the first that are not ASCII."""
    decoder, sample = codecs.getincrementaldecoder("utf-8")(), b""
    while data := stream.read(_SAMPLE):
        if len(sample) <= _SAMPLE and (sample or not data.isascii()):
            sample += data
        try:
            decoder.decode(data)
        except UnicodeDecodeError:
            return sample + stream.read(_SAMPLE)
        if b"\0" in data:  # no text, as reading it will say
            return None
    return sample if decoder.getstate()[0] else None


def parts(stream: IO[bytes], name: str, encoding: str, size: int) -> Iterator[bytes]:
    """Yield the text in whole lines, about `size` bytes at a time."""
    decoder, rest, line, ended = codecs.getincrementaldecoder(encoding)(), b"", 1, False
    while not ended:
        raw = stream.read(size)
        ended = not raw
        try:
            data = rest + decoder.decode(raw, ended).encode()
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object.count(b"\n", 0, error.start)
            raise InputError(
                f"{name}, line {line}: the text is not {encoding}. Set `encoding`, or save it as CSV UTF-8."
            ) from None
        # A carriage return at the very end may be half of a line end.
        cut = len(data) if ended else max(data.rfind(b"\n"), data.rstrip(b"\r").rfind(b"\r")) + 1
        text, rest = _tidy(data[:cut].removesuffix(b"\x1a")), data[cut:]
        if b"\0" in data:
            line += text.partition(b"\0")[0].count(b"\n")
            raise InputError(
                f"{name}, line {line}: text cannot hold a NUL character. Save it as CSV or xlsx."
            )
        line += text.count(b"\n")
        if len(rest) > _LONGEST_LINE:
            raise InputError(
                f"{name}, line {line} is longer than 16 MB. Give a table with a row on each line."
            )
        if text:
            yield text


def _tidy(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if text.isascii():
        return text
    # macOS writes an accent as a character of its own.
    return unicodedata.normalize("NFC", text.replace(codecs.BOM_UTF8, b"").decode()).encode()


def _wide(data: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark: every other byte of Latin text is zero."""
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _fits(data: bytes, encoding: str) -> bool:
    try:
        return data.isascii() or bool(data.decode(encoding))
    except UnicodeDecodeError:
        return False


def _code_page(data: bytes, name: str, words: Iterable[str]) -> str:
    import charset_normalizer

    if b"\0" in data:
        raise InputError(f"{name} is neither text nor a workbook. Save it as CSV or xlsx.")
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, (first.start() if first else 0) - 200)
    lines = data[start : start + _SAMPLE].splitlines()
    marked = [line for line in dict.fromkeys(lines[:-1] or lines) if not line.isascii()] or lines[-1:]
    if any(re.search(rb"\xc3[\x80-\xbf]", line) and _fits(line, "utf-8") for line in marked):
        return "utf-8"  # in part, at least: decoding then names the first line that is not
    sample = b"\n".join(marked[:200])
    accented = [word.casefold() for word in words if not word.isascii()]

    fitting = [encoding for encoding in _CODE_PAGES if _fits(sample, encoding) or sample.isascii()]

    def misfit(encoding: str) -> tuple[int, int]:
        text = sample.decode(encoding, errors="replace")
        return -sum(word in text.casefold() for word in accented), len(_GARBLED.findall(text))

    least = min(map(misfit, fitting))
    likely = [encoding for encoding in fitting if misfit(encoding) == least]
    # A few accents say too little for statistics, which would find some other language in them.
    if likely[0] not in ("cp1252", "cp1250"):
        best = charset_normalizer.from_bytes(sample, cp_isolation=likely, threshold=1.0).best()
        likely.insert(0, best.encoding if best else likely[0])
    return likely[0]
