"""From demand by cell to a layout of stations. NumPy and Numba only: nothing here needs Spark."""

from evcs_spark.siting.matrices import Solution, solve_p_median, solve_set_cover

__all__ = ["Solution", "solve_p_median", "solve_set_cover"]
