import pytest

from evcs_spark import UserError
from evcs_spark.runtime import storage
from evcs_spark.runtime.file_systems import ArrowFiles, HadoopFiles, LocalFiles


@pytest.fixture(params=["local", "hadoop", "arrow"])
def root(request, tmp_path, monkeypatch):
    """A folder's URI, served by each kind of file system in turn."""
    uri = f"file://{tmp_path}/a folder"
    if request.param != "local":
        hadoop = request.param == "hadoop"
        system = HadoopFiles(request.getfixturevalue("spark"), uri) if hadoop else ArrowFiles(uri)
        monkeypatch.setattr(storage, "_file_system", lambda place: system)
    return uri


def test_a_replaced_folder_holds_the_new_files_alone(root):
    assert storage.read_folder(f"{root}/plan") == {}
    storage.replace_folder(f"{root}/plan", {"a.csv": b"1", "b.gz": b"2"})
    storage.replace_folder(f"{root}/plan", {"b.gz": b"\xff0123"})
    assert storage.read_folder(f"{root}/plan") == {"b.gz": b"\xff0123"}
    assert storage.read_bytes(f"{root}/plan/b.gz", limit=2, offset=1) == b"01"
    assert storage.read_bytes(f"{root}/plan/b.gz", limit=99, offset=3) == b"23"


def test_folders_and_globs_are_listed(root):
    for day in ("day=1", "day=2", "[x]"):
        storage.replace_folder(f"{root}/in/{day}", {"a.csv": b"123", "b.txt": b""})

    def listed(pattern):
        return [file.location.removeprefix(f"{root}/in/") for file in storage.list_files(f"{root}/{pattern}")]

    assert len(listed("in")) == 6
    assert listed("in/day=*/*.csv") == listed("in/day={1,2}/a.csv") == ["day=1/a.csv", "day=2/a.csv"]
    assert listed("**/b.txt") == ["[x]/b.txt", "day=1/b.txt", "day=2/b.txt"]
    assert listed("in/[x]/a.*") == ["[x]/a.csv"]
    assert listed("in/none*") == listed("none") == []


def test_a_missing_file_is_named(root):
    with pytest.raises(UserError, match=r"no file .*none\.csv"):
        storage.read_bytes(f"{root}/none.csv")


@pytest.mark.parametrize("steps_before_the_kill", range(5))
def test_a_reader_sees_the_old_folder_or_the_new_wherever_a_writer_dies(
    tmp_path, monkeypatch, steps_before_the_kill
):
    old, new = {"a": b"old", "b": b"old"}, {"a": b"new", "b": b"new"}
    folder = str(tmp_path / "plan")
    storage.replace_folder(folder, old)
    steps = iter(range(steps_before_the_kill))

    def mortal(operation):
        return lambda *arguments: (next(steps), operation(*arguments))

    with monkeypatch.context() as dying:
        for name in ("write", "move_folder", "delete_folder"):
            dying.setattr(LocalFiles, name, mortal(getattr(LocalFiles, name)))
        with pytest.raises(StopIteration):
            storage.replace_folder(folder, new)
    assert storage.read_folder(folder) == (new if steps_before_the_kill == 4 else old)
    storage.replace_folder(folder, new)
    assert (storage.read_folder(folder), [path.name for path in tmp_path.iterdir()]) == (new, ["plan"])


def test_a_file_uri_may_be_escaped(tmp_path):
    assert storage.absolute((tmp_path / "a b").as_uri()) == f"file://{tmp_path}/a b"
