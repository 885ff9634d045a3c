"""Throughput of the Spark stages on generated records: `python -m benchmarks.scale --help`."""
