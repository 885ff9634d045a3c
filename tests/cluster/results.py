"""What a run left in its output folder, read without Spark."""

import json

from deltalake import DeltaTable

# File ids follow from where the files lie, which differs between runs.
_NOT_COMPARED = {"file_id"}
_TABLES = ("records", "stays", "homes", "trips", "demand")


def assert_same_tables(out, expected, catalog_folder=None):
    for name in _TABLES:
        rows = _rows(catalog_folder or out / "tables", name)
        assert rows, name
        assert rows == _rows(expected / "tables", name), name
    for count in ("records_read", "records_rejected"):
        assert summary(out)[count] == summary(expected)[count] > 0


def assert_same_plan(out, expected):
    for name in ("demand.csv", "stations.csv"):
        assert plan_file(out, name) == plan_file(expected, name), name
    assert summary(out)["baselines"] == summary(expected)["baselines"]
    assert "<html" in plan_file(out, "report.html")


def plan_file(out, name):
    return (out / "plans" / "nightly" / name).read_text(encoding="utf-8")


def summary(out):
    return json.loads(plan_file(out, "summary.json"))


def _rows(tables, name):
    table = DeltaTable(tables / name).to_pyarrow_table()
    columns = [table[column].to_pylist() for column in sorted(set(table.column_names) - _NOT_COMPARED)]
    return sorted(map(repr, zip(*columns, strict=True)))
