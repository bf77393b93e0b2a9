// The browser's half of _plot.py.

const CONFIG = { displaylogo: false, showSendToCloud: false };

function loadPlotly(model) {
  globalThis.wdsstudyPlotly ??= model.widget_manager.get_model(model.get("library")).then((library) => {
    const module = { exports: {} };
    new Function("module", "exports", "define", library.get("source"))(module, module.exports);
    return module.exports;
  });
  // A failed load must not be remembered by the next kernel's figures.
  globalThis.wdsstudyPlotly.catch(() => delete globalThis.wdsstudyPlotly);
  return globalThis.wdsstudyPlotly;
}

async function render({ model, el }) {
  const plot = el.appendChild(document.createElement("div"));
  plot.className = "wds-plot";
  const Plotly = await loadPlotly(model);
  let shown = null;

  // Figures that arrive during a redraw are skipped, except for the latest.
  async function draw() {
    if (plot.dataset.drawing || !plot.offsetWidth) return;
    plot.dataset.drawing = "yes";
    try {
      while (shown !== model.get("figure")) {
        shown = model.get("figure");
        const { data = [], layout = {}, frames } = JSON.parse(shown);
        plot.style.height = `${layout.height ?? 360}px`;
        layout.width = plot.offsetWidth;
        // Plotly reuses the emptied element of a blank label, and then fails to write a new label in it.
        plot.querySelectorAll(".textpoint:empty").forEach((blank) => blank.remove());
        await Plotly.react(plot, { data, layout, frames, config: CONFIG });
        plot.dataset.drawn = Number(plot.dataset.drawn ?? 0) + 1;
      }
    } finally {
      delete plot.dataset.drawing;
    }
  }

  const observer = new ResizeObserver(() => {
    if (shown !== model.get("figure")) draw();
    else if (plot.offsetWidth && plot.layout && plot.layout.width !== plot.offsetWidth)
      Plotly.relayout(plot, { width: plot.offsetWidth });
  });
  observer.observe(plot);
  model.on("change:figure", draw);
  return () => {
    observer.disconnect();
    model.off("change:figure", draw);
    Plotly.purge(plot);
  };
}

export default { render };
