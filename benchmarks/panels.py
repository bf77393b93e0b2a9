"""From releasing a control to the redrawn figure, in a real browser, for every panel of the course.

python benchmarks/panels.py [PART OF A NOTEBOOK'S NAME ...]

The time is taken inside the page, from the key press that moves the panel's first slider to the frame after
its last figure is drawn. Moves go one step from the default and back, so a panel's own cache may serve the
later ones.
"""

import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.browser.lab import NOTEBOOKS, open_lab

TARGET_MS = 300
MOVES = 5


def main():
    chosen = [path for path in NOTEBOOKS if any(part in path.name for part in sys.argv[1:] or [""])]
    print(f"| Lesson | Control | First move (ms) | Median of {MOVES} (ms) | Both under {TARGET_MS} ms |")
    print("|---|---|---:|---:|---|")
    with open_lab() as lab:
        for path in chosen:
            with lab.run(path) as notebook:
                for panel in notebook.panels:
                    panel.scroll_into_view_if_needed()
                    notebook.page.wait_for_timeout(
                        500
                    )  # let the page settle, as it does while a student reads
                    times = [notebook.nudge(panel, back=move % 2 == 1) for move in range(MOVES)]
                    first, median = times[0], statistics.median(times)
                    met = "yes" if max(first, median) < TARGET_MS else "**no**"
                    print(
                        f"| {path.stem} | {notebook.name(panel)} | {first:.0f} | {median:.0f} | {met} |",
                        flush=True,
                    )


if __name__ == "__main__":
    main()
