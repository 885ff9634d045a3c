"""One writer at a time on a local output. Elsewhere the ledger alone decides between two runs."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from evcs_spark.errors import UserError
from evcs_spark.runtime import storage
from evcs_spark.runtime.file_systems import local_path


def another_run(out: str) -> UserError:
    return UserError(
        f"Another evcs run is writing to {out}, so this one stopped and published nothing. "
        "Start it again when the other has ended."
    )


@contextmanager
def write_lock(out: str) -> Iterator[bool]:
    """Yield whether a lock is held. The system drops it with the process, so a killed run leaves none."""
    if sys.platform == "win32" or not storage.is_local(out):
        yield False
        return
    import fcntl

    folder = local_path(out)
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise UserError(f"Cannot write to {out}: {error.strerror}.") from None
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        held = True
    except BlockingIOError:
        os.close(handle)
        raise another_run(out) from None
    except OSError:  # a mounted object store has no locks
        held = False
    try:
        yield held
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # only if the run wrote nothing
        os.close(handle)
