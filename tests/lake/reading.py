"""The tables as another program sees them: without Spark, and without the ledger."""

import deltalake

MOBILITY_TABLES = ("stays", "homes", "trips", "demand")


def stored_table(out, name):
    return deltalake.DeltaTable(f"{out}/tables/{name}").to_pyarrow_dataset().to_table()


def stored_rows(out, name, *columns):
    table = stored_table(out, name)
    return sorted(
        tuple(row.values()) for row in table.select(columns or sorted(table.column_names)).to_pylist()
    )


def mobility_tables(out):
    return {name: stored_rows(out, name) for name in MOBILITY_TABLES}


def files_under(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
