import pytest

from tests.browser.lab import NOTEBOOKS

pytestmark = pytest.mark.browser


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_panel_redraws_when_a_control_moves(lab, path):
    with lab.run(path) as notebook:
        assert notebook.problems == []
        assert notebook.panels, "Every lesson has something to move."
        for panel in notebook.panels:
            notebook.nudge(panel)
            assert notebook.problems == []
            assert panel.locator("pre").count(), f"{notebook.name(panel)}: the panel shows no Python line."
