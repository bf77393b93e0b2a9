"""Run a copy of a notebook in JupyterLab and save pictures of all of it.

python -m tests.browser.screenshots notebooks/02-annealing.ipynb pictures [--move]
"""

import argparse
from pathlib import Path

from tests.browser.lab import open_lab

_HEIGHT = 1900
_OVERLAP = 60


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebook", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--move", action="store_true", help="first move a control of each panel, and time it")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    with open_lab() as lab, lab.run(args.notebook, height=_HEIGHT) as notebook:
        for panel in notebook.panels if args.move else ():
            print(f"{notebook.name(panel)}: redrawn in {notebook.nudge(panel):.0f} ms")
        for problem in notebook.problems:
            print(f"PROBLEM: {problem}")
        notebook.page.evaluate("document.querySelectorAll('.jp-Cell details').forEach(d => (d.open = true))")
        window = notebook.page.locator(".jp-NotebookPanel .jp-WindowedPanel-outer")
        step = window.evaluate("window => window.clientHeight") - _OVERLAP
        end = window.evaluate("window => window.querySelector('.jp-WindowedPanel-viewport').offsetHeight")
        for number, top in enumerate(range(0, end, step), start=1):
            window.evaluate("(window, top) => window.scrollTo(0, top)", top)
            notebook.page.wait_for_timeout(400)
            picture = args.folder / f"{args.notebook.stem}-{number:02}.png"
            notebook.page.screenshot(path=picture, clip=window.bounding_box())
            print(picture)


if __name__ == "__main__":
    main()
