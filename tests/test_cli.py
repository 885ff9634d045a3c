import gc

import pytest

from evcs_spark.cli import main


@pytest.mark.parametrize("collecting", [False, True])
def test_a_command_leaves_the_garbage_collector_as_it_was(tmp_path, collecting):
    (gc.enable if collecting else gc.disable)()
    try:
        with pytest.raises(SystemExit, match="2"):
            main(["report", "--out", str(tmp_path)])
        assert gc.isenabled() == collecting
    finally:
        gc.enable()
