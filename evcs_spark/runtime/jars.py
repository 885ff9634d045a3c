"""Delta's jars: fetched from Maven by Spark's own resolver on first start, then kept."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import pyspark

from evcs_spark.errors import UserError
from evcs_spark.runtime.progress import step

# Delta's other dependencies are older copies of Spark's own jars, and would shadow them.
_DELTA_GROUPS = ("io.delta_", "io.unitycatalog_")


def delta_coordinate() -> str:
    """The Maven coordinate that matches the installed pyspark and delta-spark."""
    delta = version("delta-spark")
    spark = ".".join(pyspark.__version__.split(".")[:2])
    if spark.startswith("3."):
        return f"io.delta:delta-spark_2.12:{delta}"
    if delta.startswith("4.0."):
        return f"io.delta:delta-spark_2.13:{delta}"
    return f"io.delta:delta-spark_{spark}_2.13:{delta}"


def delta_jars() -> list[Path]:
    """The jars in `EVCS_DELTA_JARS`, or else in the user's cache, which is filled when empty."""
    if offline := os.environ.get("EVCS_DELTA_JARS"):
        folder = Path(offline).resolve()
        if not any(folder.glob("*delta-spark*.jar")):
            raise UserError(f"EVCS_DELTA_JARS names {offline}, which holds no delta-spark jar.")
    else:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = cache / "evcs-spark" / delta_coordinate().replace(":", "-")
        if not any(folder.glob("*.jar")):
            with step("Fetching Delta Lake's jars (first start only)"):
                _fetch(folder)
    return sorted(folder.glob("*.jar"))


def spark_home() -> Path:
    return Path(os.environ.get("SPARK_HOME") or Path(pyspark.__file__).parent)


def _fetch(folder: Path) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as ivy:
        nothing = Path(ivy, "nothing.py")
        nothing.touch()
        command = [str(spark_home() / "bin" / "spark-submit"), "--packages", delta_coordinate()]
        command += ["--conf", f"spark.jars.ivy={ivy}"]
        if ivy_settings := os.environ.get("EVCS_IVY_SETTINGS"):
            command += ["--conf", f"spark.jars.ivySettings={ivy_settings}"]
        environment = {**os.environ, "SPARK_HOME": str(spark_home()), "PYSPARK_PYTHON": sys.executable}
        if subprocess.run([*command, str(nothing)], capture_output=True, env=environment).returncode:
            raise UserError(
                f"Could not fetch Delta Lake's jars ({delta_coordinate()}) from Maven.\n"
                "Behind a mirror: set DEFAULT_ARTIFACT_REPOSITORY to its URL, "
                "or EVCS_IVY_SETTINGS to an Ivy settings file.\n"
                f"Offline: copy the folder {folder.name} from ~/.cache/evcs-spark of a machine "
                "that has run evcs, and set EVCS_DELTA_JARS to it."
            )
        for jar in Path(ivy, "jars").iterdir():
            if not jar.name.startswith(_DELTA_GROUPS):
                jar.unlink()
        with suppress(OSError):  # another first start has filled the folder meanwhile
            Path(ivy, "jars").rename(folder)
