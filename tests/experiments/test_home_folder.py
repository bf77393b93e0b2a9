import pytest

from wdsstudy import InputError, cases
from wdsstudy.experiments import load, read_runs, save, sweep


@pytest.fixture
def home(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    monkeypatch.chdir(tmp_path)
    return home


def test_a_result_is_saved_under_a_tilde_and_not_overwritten(home):
    problem = cases.two_loop()
    result = problem.result(problem.largest)
    save(result, "~/result.json")
    assert (home / "result.json").is_file()
    assert load("~/result.json").cost == result.cost
    with pytest.raises(InputError, match="exists"):
        save(result, "~/result.json")


def test_a_sweep_makes_no_folder_called_tilde(home):
    def largest(problem):
        return problem.largest

    sweep(largest, cases.two_loop(), seeds=1, store="~/runs", workers=1, progress=False)
    assert not (home.parent / "~").exists()
    assert len(list((home / "runs").iterdir())) == len(read_runs("~/runs")) == 1
