"""Generated positions as cells, in Spark SQL, step for step as in `grid.Grid.project`."""

import math

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from evcs_spark.grid import EARTH_RADIUS_M, Grid

_RADIANS_PER_DEGREE = math.pi / 180


def with_cells(rows: DataFrame, grid: Grid) -> DataFrame:
    """`col` and `row` in place of `lat` and `lon`."""
    lat0 = math.radians(grid.origin[0])
    others = [name for name in rows.columns if name not in ("lat", "lon")]
    phi = F.col("lat") * _RADIANS_PER_DEGREE
    turn = (F.col("lon") - grid.origin[1]) * _RADIANS_PER_DEGREE
    angles = {"sin_phi": F.sin(phi), "cos_phi": F.cos(phi), "sin_turn": F.sin(turn), "cos_turn": F.cos(turn)}
    sin_phi, cos_phi, sin_turn, cos_turn = map(F.col, angles)
    cos_angle = math.sin(lat0) * sin_phi + math.cos(lat0) * cos_phi * cos_turn
    scale = EARTH_RADIUS_M * F.sqrt(2.0 / (1.0 + cos_angle))
    north = math.cos(lat0) * sin_phi - math.sin(lat0) * cos_phi * cos_turn
    return rows.withColumns(angles).select(
        *others,
        F.floor(scale * cos_phi * sin_turn / grid.cell_m).cast("int").alias("col"),
        F.floor(scale * north / grid.cell_m).cast("int").alias("row"),
    )
