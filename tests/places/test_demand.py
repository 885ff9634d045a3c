import pandas as pd
import pytest

from evcs_spark.errors import UserError
from evcs_spark.grid import Grid
from evcs_spark.places.demand import origin_of, read_demand, sum_by_cell
from evcs_spark.places.points import with_centres
from tests.places.files import GRID


def by_cell(text, grid=GRID):
    return sum_by_cell(read_demand(text.encode(), "demand").on(grid)).to_numpy().tolist()


def test_rows_of_one_cell_add_up_and_zeros_drop_out():
    assert by_cell("col,row,arrivals\n2,1,3\n-1,0,2\n2,1,4\n5,5,0\n", None) == [[-1, 0, 2, 2], [2, 1, 7, 7]]


def test_weights_at_positions_fall_into_their_cells():
    assert by_cell("lat,lon,weight\n48.001,11.001,0.5\n48.002,11.002,1\n") == [[0, 0, 1.5, 1.5]]


def test_the_peak_is_the_given_one_or_that_of_the_busiest_slot():
    assert by_cell("col,row,arrivals,peak\n0,0,90,4\n") == [[0, 0, 90, 4]]
    assert by_cell("col,row,slot_start,arrivals\n0,0,1800,2\n0,0,3600,5\n") == [[0, 0, 7, 5]]


@pytest.mark.parametrize(
    ("text", "origin"),
    [
        ("col,row,arrivals\n0,0,1\n", None),
        ("lat,lon,weight\n48.1,11.1,1\n48.204,11.204,1\n49,12,1\n", (48.2, 11.2)),
        ("lat,lon,weight\n-17,179.9,1\n-17,-179.9,1\n", (-17, -179.9)),
    ],
)
def test_the_origin_comes_from_the_positions_if_there_are_any(text, origin):
    assert origin_of(read_demand(text.encode(), "demand"), 1.0) == origin


def test_an_exported_demand_gives_back_its_own_origin():
    grid = Grid((59.913, 10.752), 0.5)
    cells = pd.DataFrame({"col": [150, 170, 90], "row": [-40, 3, 80], "arrivals": 1})
    demand = read_demand(with_centres(cells, grid).to_csv(index=False).encode(), "demand.csv")
    assert origin_of(demand, 0.5) == grid.origin


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("col,row,cars\n0,0,1\n", "arrivals or weight"),
        ("col,row,arrivals\n0,0,1\n1,0,-2\n", "line 3: demand should be"),
        ("col,row,arrivals\n0,0,1\n1,0,\n", "line 3: demand should be"),
        ("col,row,arrivals\n0,0,1\n1e30,0,2\n", "line 3: it has no usable position"),
        ("lat,lon,weight\n48,11,1\n0,0,2\n", "line 3: it has no usable position"),
        ("col,row,arrivals\n0,0,0\n", "No demand"),
    ],
)
def test_wrong_demand_is_refused_with_its_line(text, message):
    with pytest.raises(UserError, match=message):
        read_demand(text.encode(), "demand")
