"""A PNML file's XML: parsed safely, with the labels of several tools' dialects."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import defusedxml
from defusedxml import ElementTree

from dcpn.errors import InputError

MOST_BYTES = 32 << 20
NODES = ("place", "transition", "referencePlace", "referenceTransition")
LAYOUT = {"graphics", "arcpath", "orientation"}


class Refusal(Exception):
    """What is wrong with an element, and the remedy. The reader adds the file's name."""

    def __init__(self, element: Element, problem: str) -> None:
        key = element.get("id") or " to ".join(filter(None, map(element.get, ("source", "target"))))
        super().__init__(f"{element.tag} {key[:80]!r} {problem}")


def parse(path: Path) -> Element:
    """Return the root element, with namespaces removed from all tags."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the path of a PNML file.") from None
    if len(data) > MOST_BYTES:
        raise InputError(
            f"{path} is larger than {MOST_BYTES >> 20} MB, the limit for PNML. Use a smaller net."
        )
    try:
        root = ElementTree.fromstring(_decoded(data.lstrip(b" \t\r\n")))
    except defusedxml.DefusedXmlException:
        raise InputError(f"{path} declares XML entities, which are not read. Remove its DOCTYPE.") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{path} is not well-formed XML: {error}. Save it again as PNML in UTF-8.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _decoded(data: bytes) -> bytes | str:
    """Apply the declared encoding here, since the parser knows no East Asian ones."""
    declared = re.match(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", data[:200])
    name = declared[1].decode().lower() if declared else "utf-8"
    return data if name.startswith("utf") else data.decode(name)


def label(element: Element, *tags: str) -> str | None:
    """Return a label's text: the standard's <text>, PIPE's <value>, or a `value` attribute."""
    for tag in tags:
        if (child := element.find(tag)) is not None:
            for text in (child.findtext("text"), child.findtext("value"), child.get("value"), child.text):
                if text and text.strip():
                    return unicodedata.normalize("NFC", text.strip())
    return None


def structure(label: Element | None) -> list[Element]:
    """Return what a label holds besides its text, its layout and other tools' data."""
    parts = [] if label is None else [part for part in label if part.tag not in (*LAYOUT, "toolspecific")]
    return [part for part in parts if len(part) or part.tag not in ("text", "value")]


def whole(element: Element, what: str, text: str | None, default: int, least: int = 0) -> int:
    """Return the whole number in a label's text, which PIPE may give after its class of token."""
    if text is None:
        return default
    match = re.fullmatch(r"(?:Default,\s*)?([-+]?[0-9]{1,18})(?:\.0*)?", text)
    if not match or int(match[1]) < least:
        raise Refusal(element, f"has the {what} {text[:40]!r}. Give a whole number from {least} up.")
    return int(match[1])


def tool(element: Element, name: str) -> Element:
    """Return the part of an element that is specific to one tool, or an empty one."""
    parts = (part for part in element.findall("toolspecific") if part.get("tool") == name)
    return next(parts, Element("toolspecific"))
