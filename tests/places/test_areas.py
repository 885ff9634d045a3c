import json

import pandas as pd
import pytest

from evcs_spark.errors import UserError
from evcs_spark.places.areas import box_area, holds, read_area
from evcs_spark.places.priority import cell_weights, read_priorities
from tests.places.files import GRID, block, geojson, point

STRIP = pd.DataFrame({"col": range(5), "row": 0})


def held(area):
    return holds(area, *GRID.centres(STRIP["col"], STRIP["row"])).nonzero()[0].tolist()


def test_a_box_is_south_west_north_east():
    assert held(box_area([47.9, 11.0, 48.1, 11.03])) == [0, 1]


def test_polygons_add_up_and_holes_stay_out():
    ring = block(range(-1, 3), range(-1, 2))
    ring["coordinates"] += block(range(1, 2), range(1))["coordinates"]
    assert held(read_area(geojson((ring, None), (block(range(4, 5), range(1)), {})), "area")) == [0, 2, 4]


def test_a_bare_outline_that_crosses_itself_is_mended():
    bow_tie = block(range(5), range(-1, 2))
    corners = bow_tie["coordinates"][0]
    corners[1], corners[2] = corners[2], corners[1]
    assert {0, 1, 3, 4} <= set(held(read_area(json.dumps(bow_tie).encode(), "area")))


@pytest.mark.parametrize("data", [b"lat,lon\n48,11\n", geojson((point(48, 11), {})), geojson((None, {}))])
def test_an_area_must_be_made_of_polygons(data):
    with pytest.raises(UserError, match=r"[Pp]olygon"):
        read_area(data, "area")


@pytest.mark.parametrize(
    "data",
    [
        geojson(
            (block(range(2), range(1)), {"weight": 0.5}), (block(range(1, 3), range(1)), {"Weight": "3"})
        ),
        b"col,row,weight\n0,0,0.5\n1,0,0.5\n1,0,3\n2,0,3\n9,9,7\n",
    ],
    ids=["polygons", "cells"],
)
def test_a_cell_takes_the_largest_weight_of_its_areas(data):
    weights, inside = cell_weights(read_priorities(data, "priority").members(STRIP, GRID), len(STRIP))
    assert weights.tolist() == [0.5, 3, 3, 1, 1]
    assert inside.tolist() == [True, True, True, False, False]


@pytest.mark.parametrize("properties", [{}, {"weight": 0}, {"weight": "high"}])
def test_a_priority_area_needs_a_weight_above_zero(properties):
    with pytest.raises(UserError, match="weight"):
        read_priorities(geojson((block(range(2), range(1)), properties)), "priority")
