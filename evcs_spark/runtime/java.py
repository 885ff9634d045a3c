"""Whether there is a Java that Spark can run on. `make` asks this before any package is installed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from evcs_spark.errors import UserError

_INSTALL = {
    "darwin": "brew install --cask temurin@17",
    "win32": "winget install EclipseAdoptium.Temurin.17.JDK",
}.get(sys.platform, "sudo apt-get install -y openjdk-17-jre-headless")


def require_java() -> None:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=str(Path(home, "bin")) if home else None)
    banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr if java else ""
    found = re.search(r'version "(\d+)', banner)
    if not found or int(found[1]) < 17:
        where = f"under JAVA_HOME ({home})" if home else "on the PATH"
        raise UserError(f"Spark needs Java 17 or newer, and there is none {where}. Install it:\n  {_INSTALL}")


if __name__ == "__main__":
    try:
        require_java()
    except UserError as error:
        sys.exit(str(error))
