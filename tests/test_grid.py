import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evcs_spark.grid import EARTH_RADIUS_M, Grid

origins = st.tuples(st.floats(-80, 80), st.floats(-180, 180))


def test_a_point_due_north_lies_at_the_length_of_its_chord():
    x, y = Grid((40.0, -74.0)).project(41.0, -74.0)
    assert (x, y) == pytest.approx((0, 2 * EARTH_RADIUS_M * math.sin(math.radians(0.5))))


def test_cells_south_west_of_the_origin_are_negative():
    col, row = Grid((40.0, -74.0)).cells([40.0001, 39.9999], [-73.9999, -74.0001])
    assert (col.tolist(), row.tolist()) == ([0, -1], [0, -1])


@given(origins, st.integers(-3000, 3000), st.integers(-3000, 3000), st.sampled_from([0.25, 1.0]))
def test_a_cell_holds_its_own_centre(origin, col, row, cell_km):
    grid = Grid(origin, cell_km)
    assert np.array_equal(grid.cells(*grid.centres(col, row)), (col, row))
