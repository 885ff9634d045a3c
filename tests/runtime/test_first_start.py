import pytest

from evcs_spark import UserError
from evcs_spark.runtime.jars import delta_jars
from evcs_spark.runtime.java import require_java


def test_without_java_the_message_gives_the_line_that_installs_it(tmp_path, monkeypatch):
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    with pytest.raises(UserError, match=r"Java 17 or newer.*\n.* install "):
        require_java()


def test_jars_that_cannot_be_had_are_explained_with_the_mirror_and_offline_options(tmp_path, monkeypatch):
    settings = tmp_path / "ivy.xml"
    settings.write_text(
        '<ivysettings><settings defaultResolver="empty"/><resolvers><filesystem name="empty">'
        f'<artifact pattern="{tmp_path}/[artifact].[ext]"/></filesystem></resolvers></ivysettings>'
    )
    monkeypatch.delenv("EVCS_DELTA_JARS", raising=False)
    monkeypatch.setenv("EVCS_IVY_SETTINGS", str(settings))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(UserError, match=r"(?s)DEFAULT_ARTIFACT_REPOSITORY.*EVCS_DELTA_JARS"):
        delta_jars()
    assert not list((tmp_path / "evcs-spark").iterdir())


def test_an_offline_folder_must_hold_the_jars(tmp_path, monkeypatch):
    monkeypatch.setenv("EVCS_DELTA_JARS", str(tmp_path))
    with pytest.raises(UserError, match="holds no delta-spark jar"):
        delta_jars()
    (tmp_path / "delta-spark_2.13-4.0.0.jar").touch()
    assert delta_jars() == [tmp_path / "delta-spark_2.13-4.0.0.jar"]
