"""Read the polygons of a GeoJSON file (RFC 7946)."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dcpn.errors import InputError, suggestion
from dcpn.inputs.decoding import to_utf8

MOST_BYTES = 5_000_000
_WGS_84 = re.compile(r"CRS:?84|\b4326$|\b4979$")
_SHAPES = ("Polygon", "MultiPolygon", "LineString", "MultiLineString", "Point", "MultiPoint")
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}

Ring = list[tuple[float, float]]  # latitudes and longitudes


def read_polygons(file: Path) -> tuple[list[list[Ring]], int]:
    """Return each polygon as its outline and then its holes, and the number of other shapes in the file."""
    if (size := file.stat().st_size) > MOST_BYTES:
        raise InputError(
            f"It has {size / 1e6:.0f} MB, and the limit is {MOST_BYTES / 1e6:.0f}. Export the one area alone."
        )
    try:
        document = json.loads(to_utf8(file.read_bytes(), file.name, None, ("coordinates",))[0])
        shapes = list(_shapes(document))
    except json.JSONDecodeError as error:
        raise InputError(
            f"It is not JSON at line {error.lineno}, column {error.colno} ({error.msg}). Export the area as GeoJSON."
        ) from None
    except RecursionError:
        raise InputError("It is nested too deeply. Export the area as GeoJSON.") from None
    polygons = [shape.get("coordinates") for shape in shapes if shape["type"] == "Polygon"]
    polygons += [part for s in shapes if s["type"] == "MultiPolygon" for part in _items(s.get("coordinates"))]
    if not polygons:
        held = ", ".join(sorted({shape["type"] for shape in shapes})) or "nothing"
        raise InputError(
            f"It holds {held}, and no Polygon. Export the area as a polygon, not as its outline."
        )
    others = sum(shape["type"] not in ("Polygon", "MultiPolygon") for shape in shapes)
    return [[_ring(ring) for ring in _items(polygon)] for polygon in polygons], others


def _shapes(node: Any) -> Iterator[dict[str, Any]]:
    if not isinstance(node, dict) or not isinstance(node.get("type"), str):
        raise InputError('It has an object without a "type". Export the area as GeoJSON.')
    if (system := node.get("crs")) is not None:
        properties = system.get("properties") if isinstance(system, dict) else None
        name = str(properties.get("name") if isinstance(properties, dict) else system)
        if not _WGS_84.search(name):
            raise InputError(f"Its coordinates are in {name[:60]!r}. Export them in WGS 84 (EPSG:4326).")
    if node["type"] in _MEMBERS:
        for member in _items(node.get(_MEMBERS[node["type"]])):
            yield from _shapes(member)
    elif node["type"] in _SHAPES:
        yield node
    elif node["type"] != "Feature":
        known = [*_SHAPES, *_MEMBERS, "Feature"]
        raise InputError(
            f"It has the unknown type {node['type'][:40]!r}. {suggestion(node['type'][:40], known)}"
        )
    elif node.get("geometry") is not None:
        yield from _shapes(node["geometry"])


def _items(given: Any) -> list[Any]:
    if not isinstance(given, list) or not given:
        raise InputError(
            f"It has {json.dumps(given)[:40]} where a list of shapes or positions belongs. Export it again."
        )
    return given


def _ring(given: Any) -> Ring:
    ring = []
    for position in _items(given):
        numbers = isinstance(position, list) and all(type(value) in (int, float) for value in position)
        if not (numbers and len(position) >= 2 and abs(position[0]) <= 180 and abs(position[1]) <= 90):
            raise InputError(
                f"It has the position {json.dumps(position)[:60]}. Give [longitude, latitude] as numbers, in "
                "degrees of WGS 84."
            )
        ring.append((float(position[1]), float(position[0])))
    if len(set(ring)) < 3:
        raise InputError("One of its outlines has fewer than three corners. Export it again.")
    return ring
