from collections import Counter

import pandas as pd
import pytest

from evcs_spark.grid import Grid
from evcs_spark.settings.mobility import CleaningSettings
from tests.mobility.cases import RAW, at, run_stay_task

A, B, C, FAR = (0, 0), (1, 0), (1, 1), (800, 0)


def cleaned(*sightings, **rules):
    """Each stay as (cell, seconds), and the removals by rule. A bare time is on 7 January."""
    records = [(1, at(time if "-" in time else f"2025-01-07 {time}"), *cell) for cell, time in sightings]
    stays, by_week = run_stay_task(records, CleaningSettings(**rules))
    removals = Counter()
    for (_, rule), count in by_week.items():
        removals[rule] += count
    return [((stay["col"], stay["row"]), stay["end"] - stay["start"]) for stay in stays], dict(removals)


@pytest.mark.parametrize("enabled", [True, False])
def test_the_last_stay_counts(enabled):
    assert cleaned((A, "20:00"), (A, "21:00"), (A, "22:00"), enabled=enabled) == ([(A, 7200)], {})


@pytest.mark.parametrize("enabled", [True, False])
def test_a_stay_ends_at_its_own_last_record(enabled):
    assert cleaned((A, "08:00"), (A, "08:06"), (B, "14:00"), enabled=enabled) == ([(A, 360), (B, 0)], {})


def test_two_silent_months_are_no_stay():
    sightings = (A, "2025-01-01 12:00"), (A, "2025-03-01 12:00"), (A, "2025-03-01 13:00")
    assert cleaned(*sightings) == ([(A, 0), (A, 3600)], {"gap_cuts": 1})
    assert len(cleaned(*sightings, max_gap_hours=0)[0]) == 1


def test_a_stop_before_a_long_silence_is_kept():
    assert cleaned((A, "02:00"), (A, "02:40"), (B, "2025-01-09 02:40")) == ([(A, 2400), (B, 0)], {})


def test_a_repeated_row_and_another_cell_in_the_same_second_give_one_result():
    sightings = [(A, "08:00"), (B, "08:00"), (A, "08:00"), (A, "09:00")]
    assert cleaned(*sightings) == cleaned(*sightings[::-1]) == cleaned(*sightings[1:])


def test_a_wrong_first_record_is_dropped_and_the_ten_after_it_are_kept():
    ten = [(A, f"08:{minute:02}") for minute in range(1, 11)]
    assert cleaned((FAR, "08:00"), *ten) == ([(A, 540)], {"jump_records": 1})
    assert cleaned(*ten, (FAR, "08:11")) == ([(A, 540)], {"jump_records": 1})
    assert cleaned((FAR, "08:00"), *ten, max_speed_kmh=0) == ([(FAR, 0), (A, 540)], {})


def test_a_jump_between_sparse_records_is_dropped():
    assert cleaned((A, "08:00"), (FAR, "08:20"), (A, "08:40")) == ([(A, 2400)], {"jump_records": 1})


def test_a_flight_is_no_jump():
    assert cleaned((A, "07:00"), (A, "08:00"), (FAR, "09:30")) == ([(A, 3600), (FAR, 0)], {})


def test_a_bounce_over_one_tower_or_two_does_not_break_a_stay():
    one = (A, "08:00"), (B, "08:02"), (A, "08:04")
    two = (A, "09:00"), (B, "09:01"), (C, "09:02"), (A, "09:03")
    assert cleaned(*one, *two) == ([(A, 3780)], {"ping_pong_records": 3})
    assert len(cleaned(*one, ping_pong_minutes=0)[0]) == 3


def test_an_errand_is_no_bounce():
    assert cleaned((A, "08:00"), (B, "08:05"), (A, "08:10")) == ([(A, 0), (B, 0), (A, 0)], {})


def test_a_phone_that_alternates_for_hours_stays_in_one_cell():
    night = [((B, A)[minute % 2], f"{minute // 60:02}:{minute % 60:02}") for minute in range(301)]
    assert cleaned(*night) == ([(B, 18_000)], {"ping_pong_records": 150})


def test_a_bounce_over_the_end_of_a_week_is_seen():
    sightings = (A, "2025-01-05 23:59"), (B, "2025-01-06 00:00"), (A, "2025-01-06 00:01")
    assert cleaned(*sightings) == ([(A, 120)], {"ping_pong_records": 1})


def test_only_the_days_with_absurdly_many_distinct_records_are_dropped():
    busy = [(B, f"08:{minute:02}") for minute in range(11)]
    calm = [(A, f"2025-01-08 08:{minute:02}") for minute in range(10)]
    assert cleaned(*busy, *calm, *calm, max_records_per_day=10) == ([(A, 540)], {"machine_sim_days": 1})


@pytest.mark.parametrize("origin", [(30.3, 120.2), (30.25, 120.1)])
def test_cleaned_towers_travel_about_as_far_as_the_gps_beside_them(shared_data, origin):
    table = pd.read_csv(shared_data / "hangzhou" / "gps-beside-tower.csv")
    clock = pd.to_datetime(table.DAYS.astype(str) + table.TIMES.astype(str).str.zfill(6))
    seconds = (clock - pd.Timestamp("1970-01-01 08:00")) // pd.Timedelta(seconds=1)

    def hops(lat, lon, cleaning):
        places = zip(seconds, *Grid(origin).cells(table[lat], table[lon]), strict=True)
        return run_stay_task([(1, *place) for place in places], cleaning, "Asia/Shanghai")[0][-1]["odometer"]

    gps = hops("LAT", "LNG", RAW)
    assert hops("CELLLAT", "CELLLNG", RAW) > 2.5 * gps
    assert hops("CELLLAT", "CELLLNG", CleaningSettings()) == pytest.approx(gps, rel=0.2)
    assert hops("LAT", "LNG", CleaningSettings()) > 0.85 * gps
