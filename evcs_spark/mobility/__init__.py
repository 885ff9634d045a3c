"""Records to stays, homes, trips and demand. Each step takes DataFrames, returns one, and does no I/O."""

from evcs_spark.mobility.demand import count_demand
from evcs_spark.mobility.homes import find_homes
from evcs_spark.mobility.stays import find_stays
from evcs_spark.mobility.trips import find_trips

__all__ = ["count_demand", "find_homes", "find_stays", "find_trips"]
