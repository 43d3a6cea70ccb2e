"""Outlines for the report's maps, from GeoJSON."""

import json
from typing import Any

import numpy as np
import pandas as pd

from prevoyance.base.errors import DataError
from prevoyance.base.text import suggestion

USUAL_CODES = ("code", "code_insee", "insee_com", "codgeo", "com_code", "insee", "insee_dep", "area")
# A map of the report is under a thousand dots wide: finer detail only slows it down.
MOST_POINTS = 600_000
LEAST_RING_POINTS = 8


def read_outlines(content: bytes, code_property: str | None, source: str) -> pd.DataFrame:
    """`outline_rings` of a file's content; `source` names the file in messages."""
    try:
        # Only codes and coordinates are kept, so the encoding of the places' names does not matter.
        document = json.loads(content.decode("utf-8-sig", errors="replace"))
    except json.JSONDecodeError as error:
        raise DataError(
            f"{source}, line {error.lineno}: this is not GeoJSON ({error.msg}). Export it again."
        ) from None
    return outline_rings(document, code_property, source)


def outline_rings(document: Any, code_property: str | None, source: str) -> pd.DataFrame:
    """The outer rings of every polygon, one row a point: code, ring, longitude, latitude."""
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise DataError(f"{source} is not a GeoJSON FeatureCollection. Export the outlines in that format.")
    codes, rings = [], []
    for number, feature in enumerate(features, start=1):
        try:
            geometry = feature.get("geometry") or {}
            if geometry.get("type") not in ("Polygon", "MultiPolygon"):
                continue
            polygons = [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
            own = [np.array(polygon[0], dtype=float)[:, :2] for polygon in polygons if polygon]
            code = _code(feature.get("properties") or {}, code_property, source)
        except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
            raise DataError(
                f"{source}: feature {number} is not a valid polygon. Export the file again."
            ) from error
        if not all((np.abs(ring) <= (180, 90)).all() for ring in own):
            raise DataError(f"{source}: feature {number} is not in degrees. Export the outlines in WGS 84.")
        codes += [code] * len(own)
        rings += own
    if not rings:
        raise DataError(f"{source} holds no polygon. Give the outlines of communes or départements.")
    stride = -(-sum(map(len, rings)) // MOST_POINTS)
    rings = [ring[:: max(1, min(stride, len(ring) // LEAST_RING_POINTS))] for ring in rings]
    lengths, points = [len(ring) for ring in rings], np.vstack(rings)
    return pd.DataFrame(
        {
            "code": np.repeat(codes, lengths),
            "ring": np.repeat(np.arange(len(rings)), lengths),
            "longitude": points[:, 0],
            "latitude": points[:, 1],
        }
    )


def _code(properties: dict[str, Any], name: str | None, source: str) -> str:
    """The feature's code; blank if it has no usual one, and it is then drawn as a border only."""
    if name is not None and name not in properties:
        raise DataError(
            f"{source}: the outlines have no property `{name}`. {suggestion(name, list(properties))}"
        )
    lowered = {key.lower(): value for key, value in properties.items()}
    code = properties[name] if name else next((lowered[key] for key in USUAL_CODES if key in lowered), "")
    return str(code).zfill(5) if isinstance(code, int) and code >= 1000 else str(code)
