"""Which side of its mark each label of a small map goes on."""

import numpy as np

from wdsstudy._arrays import Floats
from wdsstudy.plots._traces import Trace

# In order of preference, with the direction of each.
_SIDES = {
    "top right": (1, 1),
    "top left": (-1, 1),
    "bottom right": (1, -1),
    "bottom left": (-1, -1),
    "top center": (0, 1),
    "middle right": (1, 0),
    "bottom center": (0, -1),
    "middle left": (-1, 0),
}
_NAMES, _DIRECTIONS = list(_SIDES), np.array(list(_SIDES.values()))
_HABIT = 60  # square pixels that a label may cover to stay on the first side, where the eye expects it
# The browser settles the scale, so these are the pixels of a map at half the page's width.
_MAP, _LETTER, _LINE = 330, 7, 12


class Labeller:
    """Puts each label where it covers least of the nodes, the links and the labels placed before it."""

    def __init__(self, nodes: Floats, ends: Floats) -> None:
        self._scale = _MAP / (np.ptp(nodes, axis=0).max() or 1)
        width = self._scale * np.ptp(nodes[:, 0])
        self._west = self._scale * nodes[:, 0].min() - (_MAP - width) / 2 - _LINE
        along = np.linspace(0, 1, 21)[:, None, None]
        on_links = (ends[:, 0] * along + ends[:, 1] * (1 - along)).reshape(-1, 2)
        self._centres = self._scale * np.concatenate([nodes, on_links])
        self._halves = np.repeat([[7.0, 7.0], [2.0, 2.0]], [len(nodes), len(on_links)], axis=0)

    def place(self, trace: Trace, *, regular: bool) -> None:
        """Set the sides of a trace's labels. `regular` ones leave the first side unwillingly."""
        if "text" not in trace:
            return
        labels, mark_size = trace["text"], np.max(trace["marker"]["size"])
        marks = self._scale * np.column_stack([trace["x"], trace["y"]])
        sides = trace["textposition"] = np.full(len(labels), _NAMES[0], dtype=object)
        for i in np.flatnonzero(labels):
            half = np.array([_LETTER * len(labels[i]), _LINE]) / 2
            centres = marks[i] + _DIRECTIONS * (half + mark_size / 2 + 2)
            # A label that leans over a neighbour is read as that one's, and one far to the west is cut off.
            distances = np.linalg.norm(centres[:, None] - marks, axis=2)
            lean = distances[:, i] - distances.min(axis=1)
            beyond = (self._west - centres[:, 0] + half[0]).clip(0)
            harm = self._covered(centres, half) + _LINE * (lean + beyond)
            harm[0] -= _HABIT if regular else 1
            sides[i] = _NAMES[best := harm.argmin()]
            self._centres = np.vstack([self._centres, centres[best]])
            self._halves = np.vstack([self._halves, half + 1])

    def _covered(self, centres: Floats, half: Floats) -> Floats:
        """The area that a label of this half size would cover at each of `centres`."""
        reach = half + self._halves
        near = (abs(self._centres - centres.mean(axis=0)) < reach + np.ptp(centres, axis=0) / 2).all(axis=1)
        overlap = reach[near] - abs(centres[:, None] - self._centres[near])
        return overlap.clip(0, 2 * np.minimum(half, self._halves[near])).prod(axis=2).sum(axis=1)
