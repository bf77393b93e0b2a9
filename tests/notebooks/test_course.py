"""What holds for every notebook of the course."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from wdsstudy.widgets.panel import STILL_VARIABLE

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
LONGEST_CELL = 22
every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def read(path):
    return nbformat.read(path, as_version=4)


def role(cell):
    return next(
        (tag for tag in cell.metadata.get("tags", []) if tag in ("exercise", "check", "answer")), None
    )


def with_answers(cells):
    """The cells with each worked answer run and checked, and the verdict that each check must give."""
    result, verdicts = [], []
    for cell in cells:
        result.append(cell)
        if role(cell) == "check":
            check = cell
            verdicts.append((cell, "Not attempted"))
        elif role(cell) == "answer":
            (code,) = re.findall(r"```python\n(.*?)```", cell.source, re.DOTALL)
            result += [nbformat.v4.new_code_cell(code), nbformat.v4.new_code_cell(check.source)]
            verdicts.append((result[-1], "✓ Right"))
    return result, verdicts


@every_notebook
def test_runs_cleanly_and_its_worked_answers_pass(path, tmp_path, monkeypatch):
    monkeypatch.setenv(STILL_VARIABLE, "1")  # so that a panel raises its errors
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / ".ipython"))
    notebook = read(path)
    notebook.cells, verdicts = with_answers(notebook.cells)
    folder = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, timeout=600, startup_timeout=300, resources=folder).execute()

    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            assert output.get("name") != "stderr", f"{cell.source}\n{output.text}"
            html = output.get("data", {}).get("text/html", "")
            assert not re.search(r'class="wds-warning".*Warning', html), f"{cell.source}\n{html}"
    for cell, verdict in verdicts:
        shown = [
            output.data["text/plain"] for output in cell.outputs if output.output_type == "execute_result"
        ]
        assert shown and shown[0].startswith(verdict), (
            f"Expected {verdict!r}, not {shown}, of:\n{cell.source}"
        )


@every_notebook
def test_is_stored_without_outputs_or_state(path):
    notebook = read(path)
    nbformat.validate(notebook)
    assert set(notebook.metadata) <= {"kernelspec", "language_info"}
    assert notebook.metadata.kernelspec.name == "python3"
    for cell in notebook.cells:
        assert not cell.get("outputs") and cell.get("execution_count") is None
        assert set(cell.metadata) <= {"tags"}


@every_notebook
def test_has_the_shape_of_a_lesson(path):
    cells = read(path).cells
    number = int(path.name[:2])
    assert cells[0].source.startswith(f"# {number}. ")
    for cell in cells:
        assert cell.cell_type != "code" or len(cell.source.splitlines()) <= LONGEST_CELL, cell.source

    roles = [role(cell) for cell in cells]
    stubs = [i for i, each in enumerate(roles) if each == "exercise"]
    assert stubs and len(stubs) == roles.count("check") == roles.count("answer")
    for count, i in enumerate(stubs, start=1):
        assert f"### Exercise {number}.{count}" in cells[i - 1].source
        assert roles[i + 1 : i + 3] == ["check", "answer"]
        assert cells[i + 2].source.startswith("<details>") and cells[i + 2].source.rstrip().endswith(
            "</details>"
        )


@every_notebook
def test_links_lead_to_lessons_and_the_last_to_the_next(path):
    cells, names = read(path).cells, [each.name for each in NOTEBOOKS]
    linked = re.findall(r"\]\(([^):#]+\.ipynb)", "\n".join(cell.source for cell in cells))
    assert set(linked) <= set(names)
    if path == NOTEBOOKS[0]:
        assert set(linked) >= set(names[1:])
    if path != NOTEBOOKS[-1]:
        assert f"({names[names.index(path.name) + 1]})" in cells[-1].source
