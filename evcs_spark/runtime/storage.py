"""Files by location: a local path or any URI that Spark can reach."""

import fnmatch
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from urllib.parse import unquote

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException

from evcs_spark.errors import UserError
from evcs_spark.runtime.file_systems import ArrowFiles, FileInfo, FileSystem, HadoopFiles, LocalFiles
from evcs_spark.runtime.session import get_session, has_jvm

__all__ = [
    "FileInfo",
    "absolute",
    "exists",
    "is_local",
    "join",
    "list_files",
    "read_bytes",
    "read_folder",
    "replace_folder",
]

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")
_WILDCARD = re.compile(r"[*?\[{]")
_CHOICE = re.compile(r"\{([^{}]*)\}")


def absolute(location: str | os.PathLike[str]) -> str:
    """The spelling that means the same file to Python and to Spark."""
    text = os.fspath(location)
    if text.startswith("file:"):
        path = "/" + re.sub(r"^file:(//localhost)?/*", "", text)
        return "file://" + os.path.normpath(path if os.path.exists(path) else unquote(path))
    if _SCHEME.match(text):
        return text.rstrip("/")
    path = os.path.abspath(os.path.expanduser(text))
    if cluster := _cluster_file_system():
        return f"file://{path}" if os.path.exists(path) else cluster + path
    return path


def join(location: str, *parts: str) -> str:
    return "/".join([location.rstrip("/"), *parts])


def is_local(location: str) -> bool:
    return location.startswith("file:") or not _SCHEME.match(location)


def exists(location: str) -> bool:
    with _opened(location, "reach") as (system, place):
        return system.info(place) is not None


def read_bytes(location: str, limit: int | None = None, offset: int = 0) -> bytes:
    with _opened(location, "read") as (system, place):
        info = system.info(place)
        if info is None:
            raise UserError(f"There is no file {location}.")
        if info.is_folder:
            raise UserError(f"{location} is a folder, where one file is expected.")
        return system.read(place, limit, offset)


def list_files(location: str) -> list[FileInfo]:
    """Every file at or under a file, folder or glob, hidden ones included. A literal match beats a glob."""
    with _opened(location, "list") as (system, place):
        literal = system.info(place)
        matches = [literal] if literal else [m for glob in _choices(place) for m in _glob(system, glob)]
        files = {info.location: info for match in matches for info in _walk(system, match)}
    return [files[name] for name in sorted(files) if not files[name].is_folder]


def read_folder(location: str) -> dict[str, bytes]:
    """The files that `replace_folder` wrote last, or none."""
    with _opened(location, "read") as (system, place):
        for folder in (place, _aside(place, "old")):
            if system.info(folder):
                files = (info for info in system.children(folder) if not info.is_folder)
                return {info.name: system.read(info.location, None) for info in files}
    return {}


def replace_folder(location: str, files: Mapping[str, bytes]) -> None:
    """Write the files beside the folder and swap them in by renames, so that a reader never sees a mix."""
    with _opened(location, "write") as (system, place):
        new, old = _aside(place, "new"), _aside(place, "old")
        if system.info(new):
            system.delete_folder(new)
        for name, data in files.items():
            system.write(join(new, name), data)
        if system.info(place):
            if system.info(old):
                system.delete_folder(old)
            system.move_folder(place, old)
        system.move_folder(new, place)
        if system.info(old):
            system.delete_folder(old)


@contextmanager
def _opened(location: str, verb: str) -> Iterator[tuple[FileSystem, str]]:
    place = absolute(location)
    try:
        yield _file_system(place), place
    except OSError as error:
        raise UserError(f"Cannot {verb} {location}: {error.strerror or error}.") from None
    except Py4JJavaError as error:
        raise UserError(f"Cannot {verb} {location}: {error.java_exception.getMessage()}.") from None
    except PySparkException as error:
        raise UserError(f"Cannot {verb} {location}: {str(error).splitlines()[0]}.") from None


def _file_system(place: str) -> FileSystem:
    if is_local(place):
        return LocalFiles()
    spark = get_session()
    if has_jvm(spark):
        return HadoopFiles(spark, place)
    try:
        return ArrowFiles(place)
    except ValueError:
        raise OSError("this session has no Hadoop file system, and PyArrow has none of that kind") from None


def _cluster_file_system() -> str | None:
    """HDFS, where spark-submit runs with it as the default: Spark looks for bare paths there."""
    if "PYSPARK_GATEWAY_PORT" not in os.environ or not has_jvm(spark := get_session()):
        return None
    default = str(spark.sparkContext._jsc.hadoopConfiguration().get("fs.defaultFS"))
    return None if default.startswith(("file:", "dbfs:")) else default.rstrip("/")


def _aside(folder: str, suffix: str) -> str:
    parent, _, name = folder.rpartition("/")
    return f"{parent}/.{name}.{suffix}"


def _walk(system: FileSystem, top: FileInfo) -> Iterator[FileInfo]:
    yield top
    if top.is_folder:
        for child in system.children(top.location):
            yield from _walk(system, child)


def _choices(glob: str) -> list[str]:
    """The globs that {a,b} stands for."""
    choice = _CHOICE.search(glob)
    if not choice:
        return [glob]
    before, after = glob[: choice.start()], glob[choice.end() :]
    return [spelled for option in choice[1].split(",") for spelled in _choices(before + option + after)]


def _glob(system: FileSystem, glob: str) -> list[FileInfo]:
    if literal := system.info(glob):
        return [literal]
    if not _WILDCARD.search(glob):
        return []
    parent, _, pattern = glob.rpartition("/")
    folders = [info for info in _glob(system, parent or "/") if info.is_folder]
    if pattern == "**":
        return [info for folder in folders for info in _walk(system, folder)]
    children = (child for folder in folders for child in system.children(folder.location))
    return [child for child in children if fnmatch.fnmatchcase(child.name, pattern)]
