"""A bucket's records, a week at a time, sorted and cleaned. Memory holds two weeks at most."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from evcs_spark.clock import LocalClock, date_of
from evcs_spark.mobility.cleaning import REACH_S, find_jumps, find_ping_pongs, places_in_day, weigh
from evcs_spark.mobility.columns import Records, WeighedRecords, empty, merge, take
from evcs_spark.mobility.packing import PackedWeeks, repack_records, unpack_records
from evcs_spark.settings.mobility import CleaningSettings

_COMPACT_AT_BYTES = 64 * 2**20

Removals = Counter[tuple[int, str]]  # by week and rule


@dataclass(frozen=True)
class WeekReader:
    clock: LocalClock
    cleaning: CleaningSettings
    cell_km: float

    def read(self, packed: PackedWeeks, removals: Removals) -> Iterator[tuple[int, Records]]:
        weeks = ((week, self._unpack(week, blobs)) for week, blobs in packed)
        if not self.cleaning.enabled:
            yield from weeks
            return
        human = ((week, self._without_machines(week, records, removals)) for week, records in weeks)
        before, current = empty(WeighedRecords), next(human, None)
        while current:
            (week, records), following = current, next(human, None)
            start, end = (self.clock.start_of(date_of(day)) for day in (week, week + 7))
            after = following[1] if following else empty(WeighedRecords)
            margins = take(before, before.time >= start - REACH_S), take(after, after.time < end + REACH_S)
            yield week, self._denoised(week, merge(margins[0], records, margins[1]), removals)
            before, current = take(records, records.time >= end - REACH_S), following

    def _unpack(self, week: int, blobs: Iterable[bytes]) -> Records:
        """Whenever much has piled up, shed duplicates and all but the proof of a machine's day."""
        packed, limit = bytearray(), _COMPACT_AT_BYTES
        for blob in blobs:
            packed += blob
            if len(packed) > limit:
                records = unpack_records(packed, week)
                if self.cleaning.enabled and self.cleaning.max_records_per_day:
                    place, _ = places_in_day(records, self.clock.days(records.time))
                    records = take(records, place <= self.cleaning.max_records_per_day)
                packed = bytearray(repack_records(records, week))
                limit = max(limit, 2 * len(packed))
        return unpack_records(packed, week)

    def _without_machines(self, week: int, records: Records, removals: Removals) -> WeighedRecords:
        days = self.clock.days(records.time)
        most = self.cleaning.max_records_per_day
        # Only a user with that many records in the week can have them in a day.
        if most and (records.user[most:] == records.user[:-most]).any():
            place, count = places_in_day(records, days)
            removals[week, "machine_sim_days"] += int(np.count_nonzero(place == most))
            records, days = take(records, count <= most), days[count <= most]
        return weigh(records, days)

    def _denoised(self, week: int, records: WeighedRecords, removals: Removals) -> Records:
        rules = self.cleaning
        inside = self.clock.weeks(records.time) == week
        if rules.max_speed_kmh:
            jumps = find_jumps(records, rules.min_jump_km, rules.max_speed_kmh, self.cell_km)
            removals[week, "jump_records"] += int(np.count_nonzero(jumps & inside))
            if jumps.any():
                records, inside = take(records, ~jumps), inside[~jumps]
        if rules.ping_pong_minutes:
            bounces = find_ping_pongs(records, 60 * rules.ping_pong_minutes)
            removals[week, "ping_pong_records"] += int(np.count_nonzero(bounces & inside))
            inside &= ~bounces
        return take(Records(records.user, records.time, records.cell), inside)
