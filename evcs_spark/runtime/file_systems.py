"""The few file operations that the product needs, on this machine, Hadoop and PyArrow file systems."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import pyarrow.fs as arrow_fs
from pyspark.sql import SparkSession


@dataclass(frozen=True)
class FileInfo:
    location: str
    size: int
    modified_ms: int
    is_folder: bool = False

    @property
    def name(self) -> str:
        return self.location.rsplit("/", 1)[-1]


class FileSystem(Protocol):
    def info(self, location: str) -> FileInfo | None: ...
    def children(self, folder: str) -> list[FileInfo]: ...
    def read(self, location: str, limit: int | None, offset: int = 0) -> bytes: ...
    def write(self, location: str, data: bytes) -> None: ...
    def move_folder(self, source: str, target: str) -> None: ...
    def delete_folder(self, folder: str) -> None: ...


class LocalFiles:
    def info(self, location: str) -> FileInfo | None:
        path = local_path(location)
        if not path.exists():
            return None
        stat = path.stat()
        return FileInfo(location, stat.st_size, stat.st_mtime_ns // 10**6, path.is_dir())

    def children(self, folder: str) -> list[FileInfo]:
        found = (self.info(f"{folder.rstrip('/')}/{name}") for name in os.listdir(local_path(folder)))
        return [info for info in found if info]

    def read(self, location: str, limit: int | None, offset: int = 0) -> bytes:
        with local_path(location).open("rb") as file:
            file.seek(offset)
            return file.read(limit)

    def write(self, location: str, data: bytes) -> None:
        local_path(location).parent.mkdir(parents=True, exist_ok=True)
        local_path(location).write_bytes(data)

    def move_folder(self, source: str, target: str) -> None:
        local_path(source).rename(local_path(target))

    def delete_folder(self, folder: str) -> None:
        shutil.rmtree(local_path(folder))


def local_path(location: str) -> Path:
    return Path(location.removeprefix("file://"))


class HadoopFiles:
    """Spark's own file systems, with the session's credentials."""

    def __init__(self, spark: SparkSession, location: str) -> None:
        java: Any = spark.sparkContext._jvm
        self._java = java
        self._path = java.org.apache.hadoop.fs.Path
        self._system = self._path(location).getFileSystem(spark.sparkContext._jsc.hadoopConfiguration())

    def info(self, location: str) -> FileInfo | None:
        path = self._path(location)
        return (
            self._describe(location, self._system.getFileStatus(path)) if self._system.exists(path) else None
        )

    def children(self, folder: str) -> list[FileInfo]:
        return [
            self._describe(f"{folder.rstrip('/')}/{status.getPath().getName()}", status)
            for status in self._system.listStatus(self._path(folder))
        ]

    def read(self, location: str, limit: int | None, offset: int = 0) -> bytes:
        size = self._system.getFileStatus(self._path(location)).getLen() - offset
        stream = self._system.open(self._path(location))
        try:
            stream.seek(offset)
            wanted = size if limit is None else min(size, limit)
            return bytes(self._java.org.apache.commons.io.IOUtils.toByteArray(stream, wanted))
        finally:
            stream.close()

    def write(self, location: str, data: bytes) -> None:
        stream = self._system.create(self._path(location), True)
        try:
            stream.write(data)
        finally:
            stream.close()

    def move_folder(self, source: str, target: str) -> None:
        if not self._system.rename(self._path(source), self._path(target)):
            raise OSError(f"could not rename {source}")

    def delete_folder(self, folder: str) -> None:
        self._system.delete(self._path(folder), True)

    @staticmethod
    def _describe(location: str, status: Any) -> FileInfo:
        return FileInfo(location, status.getLen(), status.getModificationTime(), status.isDirectory())


class ArrowFiles:
    """Object stores where the driver has no JVM, with the credentials of its environment."""

    def __init__(self, location: str) -> None:
        scheme, _, rest = location.partition("://")
        self._root = f"{scheme}://{rest.partition('/')[0]}"
        known_root = self._root.replace("s3a://", "s3://", 1)
        self._system, self._inner_root = arrow_fs.FileSystem.from_uri(f"{known_root}/")

    def info(self, location: str) -> FileInfo | None:
        found = self._system.get_file_info(self._inner(location))
        return None if found.type == arrow_fs.FileType.NotFound else self._describe(location, found)

    def children(self, folder: str) -> list[FileInfo]:
        listed = self._system.get_file_info(arrow_fs.FileSelector(self._inner(folder)))
        return [self._describe(f"{folder.rstrip('/')}/{found.base_name}", found) for found in listed]

    def read(self, location: str, limit: int | None, offset: int = 0) -> bytes:
        with self._system.open_input_file(self._inner(location)) as file:
            file.seek(offset)
            return bytes(file.read(limit))

    def write(self, location: str, data: bytes) -> None:
        self._system.create_dir(self._inner(location).rpartition("/")[0])
        with self._system.open_output_stream(self._inner(location), compression=None) as file:
            file.write(data)

    def move_folder(self, source: str, target: str) -> None:
        for file in self.children(source):
            self.write(f"{target}/{file.name}", self.read(file.location, None))
        self.delete_folder(source)

    def delete_folder(self, folder: str) -> None:
        self._system.delete_dir(self._inner(folder))

    def _inner(self, location: str) -> str:
        return str(self._inner_root.rstrip("/") + location.removeprefix(self._root))

    @staticmethod
    def _describe(location: str, found: Any) -> FileInfo:
        is_folder = found.type == arrow_fs.FileType.Directory
        return FileInfo(location, found.size or 0, (found.mtime_ns or 0) // 10**6, is_folder)
