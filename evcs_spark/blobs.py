"""Rows of a NumPy array as Arrow blobs, which Spark moves and caches without looking at each row.

An Arrow batch may be limited by its number of rows alone, so a blob must stay small.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

BLOB_BYTES = 4096


def cut_blobs(rows: NDArray[Any], starts: NDArray[np.int64]) -> pa.Array:
    """One blob from each of `starts` to the next, or to the end. `rows` is contiguous, and is not copied."""
    offsets = (np.append(starts, len(rows)) * rows.strides[0]).astype(np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(rows.view(np.uint8))]
    return pa.Array.from_buffers(pa.binary(), len(starts), buffers)
