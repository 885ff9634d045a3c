"""Files that tasks have written for a table, and that no commit lists yet."""

import pickle
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from evcs_spark.lake.local.data_files import DataFile, FileWriter, as_dataset, as_frame
from evcs_spark.lake.staged import Staged, Task, Work, empty_frame, in_one_job
from evcs_spark.lake.tables import Table
from evcs_spark.runtime.schemas import conformed

_STAGING = "_staging"


@dataclass(frozen=True)
class StagedFiles(Staged):
    spark: Callable[[], SparkSession]
    table: Table
    folder: Path
    files: list[DataFile]

    def frame(self) -> DataFrame:
        if not self.files:
            return empty_frame(self.spark(), self.table)
        return as_frame(self.spark(), self.table, self.folder, self.files)

    def collect(self) -> pa.Table:
        return as_dataset(self.table, self.folder, self.files).to_table()


@contextmanager
def staging_folder(tables: Path) -> Iterator[Path]:
    """Beside the tables, so that a commit links its files and copies none."""
    folder = tables / _STAGING / uuid.uuid4().hex
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):  # only while they are empty
            folder.parent.rmdir()
            tables.rmdir()


def clear_staging(tables: Path) -> None:
    """What a killed run has left holds users' rows, which no vacuum would find."""
    shutil.rmtree(tables / _STAGING, ignore_errors=True)


@contextmanager
def staged_as_files(tables: Path, work: Work, outputs: Iterable[Table]) -> Iterator[dict[Table, Staged]]:
    with staging_folder(tables) as folder:
        files: dict[Table, list[DataFile]] = {table: [] for table in outputs}
        job = in_one_job(work, partial(_written, folder), "files binary")
        for (written,) in job.collect():
            for table, more in pickle.loads(written).items():
                files[table] += more
        yield {
            table: StagedFiles(lambda: job.sparkSession, table, folder / table.name, own)
            for table, own in files.items()
        }


def _written(folder: Path, task: Task, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    writers: dict[Table, FileWriter] = {}
    for table, rows in task(batches):
        if table not in writers:
            writers[table] = FileWriter(table, folder / table.name)
        writers[table].write(conformed(rows, table.schema_ddl))
    files = {table: writer.close() for table, writer in writers.items()}
    yield pa.RecordBatch.from_pydict({"files": [pickle.dumps(files)]})
