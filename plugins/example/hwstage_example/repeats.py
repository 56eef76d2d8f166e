"""A relabeler."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hwstage import Label, Page, Relabeler, Units


class Repeats(Relabeler):
    """Print repeats its glyphs and a hand does not, so a shape that recurs on the page is print.

    Args:
        times: How often a shape must occur.
    """

    accepts = ("component", "word")

    def __init__(self, times: int = 3) -> None:
        self.times = times

    def relabel(self, page: Page, units: Units, scores: NDArray[np.float32]) -> NDArray[np.float32]:
        shapes = [(mask.shape, Image.fromarray(mask).resize((8, 8)).tobytes()) for mask in units.masks()]
        counts = Counter(shapes)
        # Dots and dashes look alike whoever made them.
        recurs = [counts[shape] >= self.times and min(shape[0]) > page.text_height / 2 for shape in shapes]
        scores = scores.copy()
        scores[recurs] = np.eye(len(Label))[Label.PRINT]
        return scores
