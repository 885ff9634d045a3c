"""The data-quality section: what became of the records, and when they were made."""

from collections.abc import Mapping
from typing import Any

from evcs_spark.report.wording import number


def describe(summary: Mapping[str, Any], demand_counts: Mapping[str, int]) -> dict[str, Any] | None:
    if not summary["quality"]:
        return None
    return {
        "warnings": summary["quality"]["warnings"],
        "counts": [("Records read", number(summary["records_read"]))],
        "charts": [],
    }
