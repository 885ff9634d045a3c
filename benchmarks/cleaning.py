"""Precision and recall of homes and arrivals against generated truth, with cleaning off and on.

    python -m benchmarks.cleaning [--users N] [--days N]

A home is right if it is the true cell or one that touches it, since a phone shows its tower's position. An
arrival is right if it starts during a true arrival's stop, in such a cell; each true one matches once.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import pandas as pd
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from benchmarks.projection import with_cells
from benchmarks.tables import print_table
from evcs_spark.grid import Grid
from evcs_spark.mobility import find_homes, find_stays, find_trips
from evcs_spark.mobility.stay_builder import OPEN
from evcs_spark.runtime.caching import computed_once
from evcs_spark.runtime.local import start_local
from evcs_spark.settings.mobility import CleaningSettings
from evcs_spark.settings.synth import SynthSettings
from evcs_spark.synthetic import metro
from evcs_spark.synthetic.frames import City

_PHONES = ((6, 0.05), (6, 0.3), (50, 0.3))  # records a day, and the share of calls that bounce


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=5000)
    parser.add_argument("--days", type=int, default=14)
    options = parser.parse_args()
    scores = ["Homes: precision", "recall", "Arrivals: precision", "recall"]
    rows = _rows(start_local(), options.users, options.days)
    print_table(["Records a day", "Bouncing", "Cleaning", *scores], rows)


def _rows(spark: SparkSession, users: int, days: int) -> Iterator[list[object]]:
    homes, arrivals = _truth(spark, City(users, days, SynthSettings()))
    for rate, bouncing in _PHONES:
        city = City(users, days, SynthSettings(records_per_day=rate, ping_pong_share=bouncing))
        for enabled in (False, True):
            found_homes, found_arrivals = _found(
                _cells(city.records(spark)), CleaningSettings(enabled=enabled)
            )
            scores = _score_homes(found_homes, homes) + _score_arrivals(found_arrivals, arrivals)
            yield [rate, f"{bouncing:.0%}", "on" if enabled else "off", *(f"{s:.1%}" for s in scores)]


def _truth(spark: SparkSession, city: City) -> tuple[pd.DataFrame, pd.DataFrame]:
    truth = city.truth(spark)
    stops = _with_seconds(_cells(truth["trips"]), "start", "end")
    arrivals = stops.where("length_km >= 10 AND NOT at_home AND `end` - start >= 1800")
    return _cells(truth["homes"]).toPandas(), arrivals.select("user", "col", "row", "start", "end").toPandas()


def _found(records: DataFrame, cleaning: CleaningSettings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each user's latest home, and the arrivals."""
    with computed_once(find_stays(records, metro.ZONE, cleaning)) as stays:
        homes = find_homes(stays)
        arrivals = _with_seconds(find_trips(stays, homes).where("is_arrival"), "start")
        latest = homes.where(F.col("closed_in") == F.lit(OPEN)).select("user", "col", "row")
        return latest.toPandas(), arrivals.select("user", "col", "row", "start").toPandas()


def _score_homes(found: pd.DataFrame, true: pd.DataFrame) -> tuple[float, float]:
    """Visitors' homes are out of town and never seen, so they count against precision alone."""
    pairs = found.merge(true, on="user", suffixes=("", "_true"))
    right = _touches(pairs)
    return right.sum() / len(found), (right & ~pairs.visitor).sum() / (~true.visitor).sum()


def _score_arrivals(found: pd.DataFrame, true: pd.DataFrame) -> tuple[float, float]:
    pairs = found.merge(true, on="user", suffixes=("", "_true"))
    right = pairs[_touches(pairs) & pairs.start.between(pairs.start_true, pairs.end)]
    matched = len(right.drop_duplicates(["user", "start_true"]))
    return matched / len(found), matched / len(true)


def _touches(pairs: pd.DataFrame) -> Any:
    return ((pairs.col - pairs.col_true).abs() <= 1) & ((pairs.row - pairs.row_true).abs() <= 1)


def _cells(positions: DataFrame) -> DataFrame:
    return with_cells(positions, Grid(metro.CENTRE))


def _with_seconds(rows: DataFrame, *times: str) -> DataFrame:
    return rows.withColumns({name: F.unix_seconds(name) for name in times})


if __name__ == "__main__":
    main()
