"""From demand by cell to a layout of stations. NumPy and Numba only: nothing here needs Spark."""
