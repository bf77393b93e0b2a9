"""What only a browser can show about a panel: dragging, errors, playing and literal IDs."""

import pytest
from playwright.sync_api import expect

from tests.browser.lab import PATIENCE

pytestmark = pytest.mark.browser

PANEL = """
import wdsstudy as wds
from wdsstudy.widgets.controls import Player, slider
from wdsstudy.widgets.panel import View

pipe = wds.Pipe("p", "source", "<b>", 100, 0.2, 130)
network = wds.Network([wds.Junction("<b>", 0, 0.01)], [wds.Reservoir("source", 50)], [pipe])
runs = []

def draw(size, step):
    runs.append(size)
    if size == 100:
        raise wds.InputError("<i>Too large</i>")
    labels = {"<b>": "<b>", "source": "Last" if step == 3 else ""}
    figure = wds.plots.network_map(network, link_widths=[size / 5], node_labels=labels, title=f"Step {step}")
    return View(figure, f"{len(runs)} runs", f"draw({size})")

label = "A label that is far too long to stand beside its slider (mm)"
wds.widgets.Panel(draw, {"size": slider(label, 5, 100, 10), "step": Player("Step", 3, interval_ms=100)})
"""


def test_dragging_failing_playing_and_reloading(lab, notebook_of):
    expect.set_options(timeout=PATIENCE * 1000)
    with lab.run(notebook_of(PANEL), height=1400) as notebook:
        page, (panel,) = notebook.page, notebook.panels
        plot, handle = panel.locator(".wds-plot"), panel.locator(".noUi-handle").first
        assert "<b>" in plot.text_content()
        label = panel.locator(".wds-controls .widget-label").first
        assert label.evaluate("label => label.scrollWidth <= label.clientWidth")

        before = plot.screenshot()
        handle.hover()
        start = handle.bounding_box()
        with notebook.redrawing(panel):
            page.mouse.down()
            page.mouse.move(start["x"] + 80, start["y"], steps=20)
            page.mouse.up()
        expect(panel).to_contain_text("2 runs")  # the first draw, and one for the whole drag
        assert plot.screenshot() != before

        handle.press("End")
        expect(panel.locator(".wds-error")).to_contain_text("<i>Too large</i>")
        handle.press("Home")
        expect(panel.locator(".wds-error")).to_have_count(0)

        panel.locator(".widget-play button").first.click()
        expect(plot).to_contain_text("Step 3")
        expect(plot).to_contain_text("Last")  # a label that was blank until now

        page.evaluate("jupyterapp.commands.execute('docmanager:save')")
        page.reload()  # the page forgets plotly.js, and must get it from the kernel again
        expect(plot).to_contain_text("Step 3")
        assert not plot.locator('[data-title^="Share"]').count()
