import json
import os
import stat
import sys
import urllib.error
import urllib.request

import pytest

from tests.browser.lab import NOTEBOOKS, serving
from wdsstudy.cli import lab, main


@pytest.fixture
def launched(monkeypatch, tmp_path):
    """The options of each JupyterLab that would have started."""
    calls = []
    monkeypatch.setattr("jupyterlab.labapp.LabApp.launch_instance", calls.append)
    monkeypatch.chdir(tmp_path)
    return calls


def test_copies_every_lesson_and_never_replaces_an_edit(launched, tmp_path, capsys):
    assert main(["lab"]) == 0
    folder = tmp_path / "wdsstudy-course"
    assert sorted(path.name for path in folder.iterdir()) == [path.name for path in NOTEBOOKS]
    edited, deleted = (folder / path.name for path in NOTEBOOKS[:2])
    edited.write_text("my work")
    deleted.unlink()

    assert main(["lab"]) == 0
    assert edited.read_text() == "my work"
    assert deleted.read_bytes() == NOTEBOOKS[1].read_bytes()
    assert f"Kept your own version of {edited.name}." in capsys.readouterr().err


def test_inside_the_work_folder_it_makes_no_second_one(launched, tmp_path, monkeypatch):
    main(["lab", "año 1"])
    monkeypatch.chdir(tmp_path / "año 1")
    main(["lab"])
    assert launched[0] == launched[1]


def test_copies_of_read_only_lessons_are_writable(launched, tmp_path, monkeypatch):
    (tmp_path / "package").mkdir()
    lesson = tmp_path / "package" / "00-lesson.ipynb"
    lesson.write_text("{}")
    lesson.chmod(0o444)
    monkeypatch.setattr(lab, "shipped", lambda _: lesson.parent)
    main(["lab", "work"])
    assert (tmp_path / "work" / lesson.name).stat().st_mode & stat.S_IWUSR


@pytest.mark.parametrize(
    ("arguments", "message"), [(["file"], "it is a file"), (["--port", "70000"], "--port")]
)
def test_bad_input_gets_one_message(launched, tmp_path, capsys, arguments, message):
    (tmp_path / "file").write_text("mine")
    assert main(["lab", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert not launched and os.listdir(tmp_path) == ["file"]


def test_the_real_server_is_local_wants_its_token_and_opens_the_first_lesson(tmp_path):
    (tmp_path / "work").mkdir()
    command = [sys.executable, "-c", "import sys, wdsstudy.cli; sys.exit(wdsstudy.cli.main())", "lab"]
    with serving(command, tmp_path) as server:
        assert server["hostname"] == "127.0.0.1" and len(server["token"]) >= 32
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with pytest.raises(urllib.error.HTTPError, match="403"):
            direct.open(f"{server['url']}api/contents")
        with direct.open(f"{server['url']}api/contents?token={server['token']}") as reply:
            assert {item["name"] for item in json.load(reply)["content"]} == {path.name for path in NOTEBOOKS}
        assert f"/lab/tree/{NOTEBOOKS[0].name}?token=" in (tmp_path / "server.log").read_text(
            errors="replace"
        )
