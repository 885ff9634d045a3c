import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.commands.deliveries import arguments, deliver, evcs, take_in
from tests.lake.reading import files_under, mobility_tables, stored_rows
from tests.mobility.cases import at, awkward_records

pytestmark = pytest.mark.cluster

SETTINGS = ["privacy.min_users=1", "siting.method=greedy"]


def kill_after(way, table, *words, out):
    command = [
        sys.executable,
        "-m",
        "tests.commands.dying_run",
        way,
        table,
        *arguments(*words, out=out, settings=SETTINGS),
    ]
    ended = subprocess.run(
        command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=900
    )
    assert ended.returncode == -signal.SIGKILL, ended.stderr


def test_runs_killed_between_commits_and_started_again_give_the_same_tables(tmp_path, either_way):
    inbox, out, calm = (tmp_path / name for name in ("inbox", "out", "calm"))
    records = awkward_records(seed=5, users=100)
    deliver(inbox / "1.csv", [record for record in records if record[1] < at("2025-11-06")])
    kill_after(either_way, "records", "ingest", inbox, out=out)
    take_in(inbox, out)
    evcs("plan", out=out, settings=SETTINGS)
    first_plan = files_under(out / "plans")

    deliver(inbox / "2.csv", [record for record in records if record[1] >= at("2025-11-06")])
    for table in ("files", "demand", "layouts"):
        kill_after(either_way, table, "run", inbox, out=out)
        assert files_under(out / "plans") == first_plan
    take_in(inbox, out)
    evcs("plan", out=out, settings=SETTINGS)

    take_in(inbox, calm)
    evcs("plan", out=calm, settings=SETTINGS)
    assert not (out / "tables" / "_staging").exists()
    assert mobility_tables(out) == mobility_tables(calm)
    for table, columns in [("records", ("user", "time", "col", "row")), ("layouts", ("col", "row"))]:
        assert stored_rows(out, table, *columns) == stored_rows(calm, table, *columns)
