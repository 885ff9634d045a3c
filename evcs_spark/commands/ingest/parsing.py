"""Parse the sources of an ingest once, and count what came of it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial

from evcs_spark.clock import LocalClock
from evcs_spark.commands.ingest.survey import Place, Survey
from evcs_spark.grid import Grid
from evcs_spark.ingest.detect.source_groups import Reading
from evcs_spark.ingest.failures import explained
from evcs_spark.ingest.parse.positions import Point, distance_km
from evcs_spark.ingest.parse.rows import Rules
from evcs_spark.ingest.quality.summary import Tally
from evcs_spark.ingest.quality.tallies import COUNTS, RowCounter, sum_counts
from evcs_spark.ingest.reasons import Reason
from evcs_spark.ingest.spark.parsed_rows import UNPLACED, as_records
from evcs_spark.ingest.spark.scan import parse_sources, reading_nanoseconds
from evcs_spark.lake.ingest_tables import REJECTED
from evcs_spark.lake.staged import Staged
from evcs_spark.lake.store import Lake
from evcs_spark.lake.tables import RECORDS

_DEPEND_ON_ORIGIN = {Reason.SWAPPED_POSITION.label, Reason.FAR_FROM_ORIGIN.label}
_SMALL_MOVE_KM = 50


@dataclass(frozen=True)
class Parsed:
    records: Staged
    rejected: Staged
    tallies: dict[int, Tally]
    place: Place


@dataclass(frozen=True)
class Parsing:
    lake: Lake
    readings: Sequence[Reading]
    survey: Survey
    rules_at: Callable[[Place], Rules]
    cell_km: float

    @contextmanager
    def once(self, likely: Place) -> Iterator[Parsed]:
        """Without a fixed origin, rows keep their degrees until all of them have shown where their middle is.

        They are parsed again only in the rare case that the samples misled about the zone or the region.
        """
        with reading_nanoseconds(self.lake.spark, self.readings):
            if self.survey.origin is None:
                with self._parsed_at(likely, None) as (unplaced, middle):
                    place = self.survey.place_at(middle) if middle else likely
                    if _same_outcome(likely, place, unplaced.tallies):
                        placing = (
                            unplaced.records.frame(),
                            partial(as_records, Grid(place.origin, self.cell_km)),
                        )
                        with self.lake.staged([placing], [RECORDS]) as staged:
                            yield replace(unplaced, records=staged[RECORDS], place=place)
                        return
                likely = place
            with self._parsed_at(likely, Grid(likely.origin, self.cell_km)) as (parsed, _):
                yield parsed

    @contextmanager
    def _parsed_at(self, place: Place, grid: Grid | None) -> Iterator[tuple[Parsed, Point | None]]:
        locations = [sample.source.location for reading in self.readings for sample in reading.samples]
        counter, kept = RowCounter(LocalClock(place.zone), not grid), RECORDS if grid else UNPLACED
        with ExitStack() as stack:
            with explained(locations):
                work = parse_sources(self.lake.spark, self.readings, self.rules_at(place), counter, grid)
                staged = stack.enter_context(self.lake.staged(work, [kept, REJECTED, COUNTS]))
                tallies, middle = sum_counts(staged[COUNTS].frame())
            yield Parsed(staged[kept], staged[REJECTED], tallies, place), middle


def _same_outcome(likely: Place, found: Place, tallies: dict[int, Tally]) -> bool:
    depends_on_origin = any(_DEPEND_ON_ORIGIN & set(tally.rejected) for tally in tallies.values())
    is_near = distance_km(*likely.origin, found.origin) < _SMALL_MOVE_KM
    return found == likely or bool(found.zone == likely.zone and is_near and not depends_on_origin)
