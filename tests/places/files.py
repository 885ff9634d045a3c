"""Small input files, built in memory."""

import json

from evcs_spark.grid import Grid

GRID = Grid((48.0, 11.0))


def geojson(*features, **members):
    """A collection of (geometry, properties) pairs."""
    features = [{"type": "Feature", "geometry": shape, "properties": given} for shape, given in features]
    return json.dumps({"type": "FeatureCollection", "features": features, **members}).encode()


def point(lat, lon):
    return {"type": "Point", "coordinates": [lon, lat]}


def block(cols, rows, grid=GRID):
    """The polygon round the cells of two ranges."""
    xs, ys = (cols.start, cols.stop), (rows.start, rows.stop)
    corners = [
        (xs[i] * grid.cell_m, ys[j] * grid.cell_m) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
    ]
    ring = [[float(degrees) for degrees in reversed(grid.unproject(x, y))] for x, y in corners]
    return {"type": "Polygon", "coordinates": [ring]}
