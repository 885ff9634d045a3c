"""With the arguments WAY TABLE COMMAND...: evcs, killed with its JVM after a commit to TABLE."""

import os
import signal
import sys

from evcs_spark.cli import main
from evcs_spark.lake import store
from evcs_spark.lake.delta_table import DeltaTable
from evcs_spark.lake.local.table import LocalTable


def fatal(commit):
    def commit_and_die(table, *arguments, **options):
        commit(table, *arguments, **options)
        if table.place.endswith(f"/{sys.argv[2]}"):
            os.killpg(0, signal.SIGKILL)

    return commit_and_die


if __name__ == "__main__":
    os.setpgid(0, 0)
    if sys.argv[1] == "local mode":
        kind = LocalTable
    else:
        kind, store.is_local_mode = DeltaTable, lambda: False
    kind.write, kind.create = fatal(kind.write), fatal(kind.create)
    main(sys.argv[3:])
