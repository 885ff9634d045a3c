"""Parse the sources of an ingest once, and count what came of it."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from evcs_spark.grid import Grid
from evcs_spark.ingest.failures import explained
from evcs_spark.ingest.positions import distance_km
from evcs_spark.ingest.projection import with_cells
from evcs_spark.ingest.quality import Tally
from evcs_spark.ingest.readings import Reading
from evcs_spark.ingest.reasons import Reason
from evcs_spark.ingest.rows import Rules
from evcs_spark.ingest.scan import parsed_rows, reading_nanoseconds
from evcs_spark.ingest.tallies import central_position, tally_sources
from evcs_spark.runtime.caching import computed_once
from evcs_spark.stages.ingest_survey import Place, Survey

_WEEK_S = 604_800
_DEPEND_ON_ORIGIN = {Reason.SWAPPED_POSITION.label, Reason.FAR_FROM_ORIGIN.label}
_SMALL_MOVE_KM = 50


@dataclass(frozen=True)
class Parsed:
    rows: DataFrame
    """As `batches.PARSED_DDL`, with `col` and `row` in place of the position."""
    tallies: dict[int, Tally]
    place: Place

    def records(self) -> DataFrame:
        time, week = F.timestamp_seconds("seconds"), F.expr(f"int(seconds div {_WEEK_S})")
        kept = self.rows.where(F.col("reason") == 0)
        return kept.select("user", time.alias("time"), "col", "row", "file_id", week.alias("week"))

    def rejected(self, locations: dict[int, str]) -> DataFrame:
        """No value of the row is kept but its time: in a shifted row, any field could be the user id."""
        files = {file_id: locations[file_id] for file_id, tally in self.tallies.items() if tally.rejected}
        file_of = F.from_json(F.lit(json.dumps(files)), "map<string,string>")
        reason_of = F.array(*(F.lit(reason.label) for reason in Reason))
        has_line = F.col("line") > 0
        rejected = self.rows.where((F.col("reason") != 0) & F.lit(bool(files)))
        return rejected.select(
            file_of[F.col("file_id").cast("string")].alias("file"),
            F.when(has_line, F.col("from_byte")).alias("from_byte"),
            F.when(has_line, F.col("line")).alias("line"),
            reason_of[F.col("reason").cast("int")].alias("reason"),
            F.when(F.col("reason") > Reason.PAST_RETENTION.value, F.timestamp_seconds("seconds")).alias(
                "time"
            ),
            "file_id",
        )


@dataclass(frozen=True)
class Parsing:
    spark: SparkSession
    readings: Sequence[Reading]
    survey: Survey
    rules_at: Callable[[Place], Rules]
    cell_km: float

    @contextmanager
    def once(self, likely: Place) -> Iterator[Parsed]:
        """Without a fixed origin, rows keep their degrees until all of them have shown where their middle is.

        They are parsed again only in the rare case that the samples misled about the zone or the region.
        """
        with reading_nanoseconds(self.spark, self.readings):
            place = likely
            if self.survey.origin is None:
                with computed_once(self._rows(likely)) as rows:
                    with self._explained():
                        tallies, middle = tally_sources(rows, likely.zone), central_position(rows)
                    place = self.survey.place_at(middle) if middle else likely
                    if _same_outcome(likely, place, tallies):
                        yield Parsed(self._placed(rows, place), tallies, place)
                        return
            with computed_once(self._placed(self._rows(place), place)) as rows:
                with self._explained():
                    tallies = tally_sources(rows, place.zone)
                yield Parsed(rows, tallies, place)

    def _rows(self, place: Place) -> DataFrame:
        with self._explained():
            return parsed_rows(self.spark, self.readings, self.rules_at(place))

    def _placed(self, rows: DataFrame, place: Place) -> DataFrame:
        return with_cells(rows, Grid(place.origin, self.cell_km), F.col("reason") == 0)

    def _explained(self) -> AbstractContextManager[None]:
        return explained([sample.source.location for reading in self.readings for sample in reading.samples])


def _same_outcome(likely: Place, found: Place, tallies: dict[int, Tally]) -> bool:
    depends_on_origin = any(_DEPEND_ON_ORIGIN & set(tally.rejected) for tally in tallies.values())
    is_near = distance_km(*likely.origin, found.origin) < _SMALL_MOVE_KM
    return found == likely or bool(found.zone == likely.zone and is_near and not depends_on_origin)
