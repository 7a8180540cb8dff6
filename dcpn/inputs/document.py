"""A study file as TOML: decoding it, and finding and setting its keys."""

from __future__ import annotations

import codecs
import re
import tomllib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dcpn.errors import DcpnWarning, InputError, suggestion
from dcpn.inputs.decoding import to_utf8

Key = tuple[str, ...]

LARGEST_FILE = 2_000_000
DEEPEST = 20
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_KEY_PART = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|\[(\d+)\]|([^.\["']+))\s*(?:\.(?!$)|(?=\[)|$)""")
_SYNTAX_HINTS = [
    (r"[“”‘’„]", 'Use straight quotes ("), not curly ones.'),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "Use a decimal point, not a comma."),
    (r"=\s*([-+]?[\d.]+\s*[A-Za-z°%/]|FL)", 'Put a value with a unit in quotes, as in "300 ft".'),
    (r"=\s*[-+]?\.\d", "Write a zero before the decimal point."),
    (r'=\s*".*\\', "Write a path with forward slashes, or in single quotes."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[A-Za-z]", "Put text in quotes."),
]


def read_text(path: Path) -> tuple[str, bytes]:
    """Return a study file's text with plain line ends, and its bytes."""
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > LARGEST_FILE:
        raise InputError(f"{path} is larger than 2 MB, the limit for a study file. Is it the right file?")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = _from_code_page(raw, path)
    text = re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    # Text pasted from a document has no-break spaces, which TOML allows only within quotes.
    return re.sub(r"""(?m)^[^"'#\n]+""", lambda start: start[0].replace("\xa0", " "), text), raw


def _from_code_page(raw: bytes, path: Path) -> str:
    try:
        text = to_utf8(raw, str(path), None, ["°"])[0].decode()
    except InputError:
        raise InputError(f"{path} is not text in one encoding. Save the study file as UTF-8.") from None
    message = f"{path} is not Unicode, so its code page is inferred. If accents look wrong, save it as UTF-8."
    warnings.warn(message, DcpnWarning, stacklevel=2)
    return text


def parse(text: str, source: str) -> dict[str, Any]:
    """Parse TOML. A syntax error quotes its line and, for the common slips, says what to write."""
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).rpartition(" (at ")
        number = re.match(r"line (\d+)", place)
        if not number:
            raise InputError(f"{source}: {error}. Look for a quote or bracket that is not closed.") from None
        line = text.split("\n")[int(number[1]) - 1].strip()[:200]
        hints = (hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line))
        hint = next(hints, "A study file is TOML, with lines like key = value.")
        if "overwrite" in problem or "twice" in problem:
            hint = "It is given twice: remove one, or move its keys up to the first."
        raise InputError(f"{source}, line {number[1]}: {problem}. {hint}\n    {line}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: a value is too long, or nested too deeply, to read.") from None
    if _too_deep(document, DEEPEST):
        raise InputError(f"{source}: tables or lists are nested more than {DEEPEST} deep.")
    return document


def _too_deep(node: object, room: int) -> bool:
    if not isinstance(node, dict | list):
        return False
    values = node.values() if isinstance(node, dict) else node
    return room == 0 or any(_too_deep(value, room - 1) for value in values)


def split_key(text: str) -> Key:
    """Split a dotted key.

    >>> split_key('fleet."B737.8".speed'), split_key("paths[1].turn")
    (('fleet', 'B737.8', 'speed'), ('paths', '1', 'turn'))
    """
    parts: list[str] = []
    position = 0
    while position < len(text) or not parts:
        match = _KEY_PART.match(text, position)
        if not match or len(parts) == DEEPEST:
            raise InputError(f"Cannot read the key {text!r}. Write it like table.key or list.0.key.")
        parts.append(next(group for group in match.groups() if group is not None).strip())
        position = match.end()
    return tuple(parts)


def join_key(key: Key) -> str:
    return ".".join(f'"{part}"' if re.search(r"[.\['=]", part) else part for part in key)


def item_names(items: list[Any]) -> list[str]:
    """How a list's items are addressed: by their `name` if all have their own, else by position."""
    names = [item.get("name") if isinstance(item, dict) else None for item in items]
    if all(isinstance(name, str) for name in names) and len(set(names)) == len(names):
        return [str(name) for name in names]
    return [str(position) for position in range(len(items))]


def children(node: Any) -> list[tuple[str, Any]] | None:
    """The named parts of a table or a list of tables, or None for a value."""
    if isinstance(node, dict):
        return list(node.items())
    if isinstance(node, list) and any(isinstance(item, dict) for item in node):
        return list(zip(item_names(node), node, strict=True))
    return None


def leaves(node: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every value with its key. A list of plain values is one value."""
    parts = children(node)
    if parts is None:
        yield key, node
    for name, child in parts or ():
        yield from leaves(child, (*key, name))


def _position(items: list[Any], part: str) -> int:
    names = item_names(items)
    if part in names:
        return names.index(part)
    if part.isdecimal() and len(part) < 9 and int(part) < len(items):
        return int(part)
    raise InputError(f"the list has no item {part!r}. {suggestion(part, names)}")


def set_value(document: dict[str, Any], key: Key, value: Any, as_text: bool = False) -> Key:
    """Put a value in, and return its key as `leaves` spells it. Text is read as TOML where it is TOML."""
    node: Any = document
    spelled: list[str] = []
    for depth, part in enumerate(key, 1):
        place: Any = part
        if isinstance(node, list):
            place = _position(node, part)
            part = item_names(node)[place]
        elif not isinstance(node, dict):
            raise InputError(f"{join_key(tuple(spelled))} is a single value, with no part {part!r}.")
        spelled.append(part)
        if depth == len(key):
            old = node[place] if isinstance(node, list) else node.get(place)
            node[place] = (
                _typed_value(value, as_text or isinstance(old, str)) if isinstance(value, str) else value
            )
        else:
            node = node[place] if isinstance(node, list) else node.setdefault(place, {})
    return tuple(spelled)


def _typed_value(text: str, as_text: bool) -> Any:
    try:
        (value,) = parse(f"value = {text}", "").values()
    except ValueError:
        return text.strip()
    # "22" stays the name of a runway, and the "#" of "Study 1 # draft" starts no comment.
    if not isinstance(value, str | list | dict) and (as_text or "#" in text):
        return text.strip()
    return value


def line_numbers(text: str) -> dict[Key, int]:
    """The line on which each key is given, with list items by position. Good enough for messages."""
    lines: dict[Key, int] = {}
    counts: dict[Key, int] = {}
    table: Key = ()
    for number, line in enumerate(text.split("\n"), 1):
        header = re.match(r"\s*(\[\[?)([^\[\],]+)\]\]?\s*(#|$)", line)
        assignment = re.match(r"\s*([^#=\[{]+)=", line)
        try:
            if header:
                *parents, last = split_key(header[2])
                table = ()
                for part in parents:
                    table += (part,)
                    table += (str(counts[table]),) if table in counts else ()
                table += (last,)
                if header[1] == "[[":
                    counts[table] = counts.get(table, -1) + 1
                    lines.setdefault(table, number)
                    table += (str(counts[table]),)
                lines.setdefault(table, number)
            elif assignment:
                key = table + split_key(assignment[1].strip())
                for length in range(len(table) + 1, len(key) + 1):
                    lines.setdefault(key[:length], number)
        except InputError:
            continue  # a line of a long string or list
    return lines
