"""The demand model as one DuckDB query, with the default settings and no cleaning."""

from pathlib import Path

import duckdb

from evcs_spark.grid import EARTH_RADIUS_M
from evcs_spark.synthetic import metro

Slots = list[tuple[int, int, int, int]]  # col, row, slot start, arrivals

# The zone is applied through a join with its offset for each hour, which is far quicker than ICU on each row.
_QUERY = """
WITH angles AS (
    SELECT "user" AS u, epoch_us("time") // 1000000 AS t, radians(lat) AS phi, radians(lon - $lon) AS turn
    FROM read_parquet($files, hive_partitioning = false)
), scaled AS (
    SELECT *, $radius / 1000 * sqrt(2 / (1 + sin(radians($lat)) * sin(phi)
        + cos(radians($lat)) * cos(phi) * cos(turn))) AS k
    FROM angles
), cells AS (
    SELECT u, t, floor(k * cos(phi) * sin(turn))::INT AS c,
        floor(k * (cos(radians($lat)) * sin(phi) - sin(radians($lat)) * cos(phi) * cos(turn)))::INT AS r
    FROM scaled
), steps AS (
    SELECT *, abs(c - lag(c) OVER w) + abs(r - lag(r) OVER w) AS step, lag(t) OVER w AS before,
        lead(t) OVER w IS NULL AS is_last
    FROM cells WINDOW w AS (PARTITION BY u ORDER BY t, c, r)
), edges AS (
    SELECT u, c, r, t, step IS DISTINCT FROM 0 AS is_first,
        sum(coalesce(step, 0)) OVER (w ROWS UNBOUNDED PRECEDING)::BIGINT AS odometer,
        coalesce(lead(CASE WHEN step = 0 THEN t ELSE before END) OVER w, t) AS e
    FROM steps WHERE step IS DISTINCT FROM 0 OR is_last
    WINDOW w AS (PARTITION BY u ORDER BY t, c, r, step IS NOT DISTINCT FROM 0)
), offsets AS (
    SELECT h, epoch(timezone($zone, to_timestamp(h * 3600)))::BIGINT - h * 3600 AS shift
    FROM range($first_hour, $last_hour) AS hours(h)
), clocked AS (
    SELECT u, c, r, t, e, odometer, t + a.shift AS lt, e + b.shift AS le
    FROM edges JOIN offsets a ON a.h = t // 3600 JOIN offsets b ON b.h = e // 3600 WHERE is_first
), stays AS MATERIALIZED (
    SELECT u, c, r, t, lt, odometer, e - t >= 1800 AS is_stop, (lt // 86400 + 3) // 7 AS week,
        greatest(0, ((le - 21600) // 86400 - (lt - 21600) // 86400) * 36000
            + greatest(0, (le - 21600) % 86400 - 50400) - greatest(0, (lt - 21600) % 86400 - 50400)) AS night
    FROM clocked
), nights AS (
    SELECT u, week, c, r, sum(night) AS seconds, count(*) AS visits
    FROM stays WHERE night > 0 OR (lt - 21600) % 86400 >= 50400 GROUP BY ALL
), homes AS (
    SELECT u, week, c, r FROM nights
    QUALIFY row_number() OVER (PARTITION BY u, week ORDER BY seconds DESC, visits DESC, c, r) = 1
), trips AS (
    SELECT u, week, c, r, t - lt % 1800 AS slot FROM stays WHERE is_stop
    QUALIFY odometer - lag(odometer, 1, 0) OVER (PARTITION BY u ORDER BY odometer) >= 10
)
SELECT trips.c, trips.r, slot, count(*)
FROM trips ASOF LEFT JOIN homes ON trips.u = homes.u AND trips.week >= homes.week
WHERE homes.c IS DISTINCT FROM trips.c OR homes.r IS DISTINCT FROM trips.r
GROUP BY ALL ORDER BY ALL
"""


def duckdb_demand(records: Path, first_second: int, days: int) -> Slots:
    values = {
        "files": str(records / "*" / "*.parquet"),
        "lat": metro.CENTRE[0],
        "lon": metro.CENTRE[1],
        "radius": EARTH_RADIUS_M,
        "zone": metro.ZONE,
        "first_hour": first_second // 3600,
        "last_hour": first_second // 3600 + 24 * (days + 1),
    }
    with duckdb.connect() as database:
        return database.execute(_QUERY, values).fetchall()
