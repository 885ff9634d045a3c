import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evcs_spark.clock import LocalClock, night_seconds
from tests.mobility import reference
from tests.mobility.cases import ZONE, at

ZONES = [ZONE, "Australia/Lord_Howe", "Asia/Kathmandu", "America/Sao_Paulo", "Pacific/Apia", "UTC"]


@given(st.sampled_from(ZONES), st.lists(st.integers(1_200_000_000, 2_300_000_000), max_size=20))
def test_local_time_is_that_of_zoneinfo(zone, seconds):
    local = LocalClock(zone).local(np.array(seconds, np.int64)).astype("datetime64[s]")
    assert local.tolist() == [reference.wall_clock(second, zone) for second in seconds]


@given(st.integers(0, 10**6), st.integers(-3600, 10**6))
def test_night_time_is_the_overlap_with_the_nights(start, length):
    expected = reference.night_seconds(*(reference.wall_clock(s, "UTC") for s in (start, start + length)))
    assert night_seconds(np.array([start]), np.array([start + length])).tolist() == [expected]


@pytest.mark.parametrize(
    ("slot_minutes", "time", "start"),
    [
        (30, at("2025-11-02 01:40"), at("2025-11-02 01:30")),
        (30, at("2025-11-02 01:40") + 3600, at("2025-11-02 01:30") + 3600),
        (1440, at("2025-11-02 23:00"), at("2025-11-02 00:00")),
        (1440, at("2025-03-09 23:00"), at("2025-03-09 00:00")),
        (120, at("2025-03-09 03:30"), at("2025-03-09 03:00")),
        (160, at("2025-03-09 03:10"), at("2025-03-09 03:00")),
    ],
)
def test_slots_follow_the_local_clock_over_its_changes(slot_minutes, time, start):
    assert LocalClock(ZONE).slot_starts(np.array([time]), 60 * slot_minutes).tolist() == [start]


def test_slots_are_aligned_to_the_local_clock_where_its_offset_is_odd():
    zone = "Asia/Kathmandu"
    starts = LocalClock(zone).slot_starts(np.array([at("2025-01-01 08:10", zone)]), 1800)
    assert starts.tolist() == [at("2025-01-01 08:00", zone)]
