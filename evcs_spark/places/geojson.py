"""GeoJSON text as shapes and their properties."""

import json
import re
from typing import Any

import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from evcs_spark.errors import UserError

_DEGREES_CRS = re.compile(r"CRS:?84|\b(4326|4269|4258)$")  # WGS 84, NAD83 and ETRS89
_EXPORT_HINT = "Export it as GeoJSON in WGS 84 (EPSG:4326), with positions as [longitude, latitude]."


def read_features(text: str, name: str) -> tuple[list[shapely.Geometry | None], list[dict[str, Any]]]:
    """The shape and the properties of each feature of a collection, a feature or a bare geometry."""
    try:
        document = json.loads(text, strict=False)
    except (ValueError, RecursionError) as error:
        raise UserError(f"Cannot read {name} as GeoJSON: {error}.") from None
    features = _features(document, name)
    _check_crs(document.get("crs"), name)
    shapes = [_shape(feature.get("geometry"), name, number) for number, feature in enumerate(features, 1)]
    properties = [feature.get("properties") for feature in features]
    return shapes, [given if isinstance(given, dict) else {} for given in properties]


def _features(document: Any, name: str) -> list[dict[str, Any]]:
    match document:
        case {"features": list(features)} if all(isinstance(feature, dict) for feature in features):
            return features
        case {"geometry": _}:
            return [document]
        case {"coordinates": _} | {"geometries": _}:
            return [{"geometry": document}]
    raise UserError(f"{name} is JSON but not GeoJSON: it holds no features. {_EXPORT_HINT}")


def _check_crs(crs: Any, name: str) -> None:
    match crs:
        case {"properties": {"name": str(system)}} if not _DEGREES_CRS.search(system):
            raise UserError(f"{name} is in the coordinate system {system[:60]}. {_EXPORT_HINT}")


def _shape(geometry: Any, name: str, number: int) -> shapely.Geometry | None:
    if not geometry:
        return None
    try:
        found = shape(geometry)
    except (ShapelyError, ValueError, TypeError, LookupError, AttributeError):
        raise UserError(f"{name}, feature {number}: its geometry is not valid GeoJSON.") from None
    if found.is_empty:
        return None
    if not (abs(shapely.get_coordinates(found)) <= (180, 90)).all():
        raise UserError(f"{name}, feature {number}: its position is out of range. {_EXPORT_HINT}")
    return found
