"""Child processes that log to a file and leave nothing behind."""

import os
import re
import subprocess
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

PROJECT = Path(__file__).parents[2]
PATIENCE_S = 1200
_NOT_INHERITED = ("EVCS_HASH_KEY", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "PYSPARK_", "SPARK_", "AWS_")


def clean_environment(**extra):
    """This process's environment without a hash key, a Spark or an AWS account, and bound to loopback."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_NOT_INHERITED)}
    ours = {"SPARK_LOCAL_IP": "127.0.0.1", "PYTHONUNBUFFERED": "1", "AWS_EC2_METADATA_DISABLED": "true"}
    return {**kept, **ours, **{name: str(value) for name, value in extra.items()}}


@dataclass
class Process:
    child: subprocess.Popen
    log: Path

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def wait_until(self, condition, what):
        deadline = time.monotonic() + PATIENCE_S
        while True:
            alive = self.child.poll() is None
            if found := condition():
                return found
            assert alive, f"{self.log} ended before {what}:\n{self.output[-6000:]}"
            assert time.monotonic() < deadline, f"no {what} in {self.log}:\n{self.output[-6000:]}"
            time.sleep(0.1)

    def wait_for_line(self, pattern):
        return self.wait_until(lambda: re.search(pattern, self.output), pattern)

    def finish(self):
        self.wait_until(lambda: self.child.poll() is not None, "exit")
        assert self.child.returncode == 0, f"{self.log}:\n{self.output[-6000:]}"
        return self.output

    def family(self):
        with suppress(psutil.NoSuchProcess):
            if self.child.poll() is None:
                parent = psutil.Process(self.child.pid)
                return [parent, *parent.children(recursive=True)]
        return []


@contextmanager
def started(command, log, environment=None):
    """Run `command` in the log's folder, and end it with all its children on the way out."""
    with log.open("wb") as file:
        child = subprocess.Popen(
            [str(word) for word in command],
            cwd=log.parent,
            env=environment or clean_environment(),
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=subprocess.STDOUT,
        )
    process = Process(child, log)
    try:
        yield process
    finally:
        for member in process.family():
            with suppress(psutil.NoSuchProcess):
                member.kill()
        child.wait()


def run(command, log, environment=None):
    with started(command, log, environment) as process:
        return process.finish()
