"""The deterministic model of section III.B.2, Algorithm I."""

from hwstage import Page, Relabeler, Units
from hwstage_pseudolines.context import SHAPES, Scores, dominant_classes, median_of_dominant, relabelled

_PAPERS_TEXT_HEIGHT = 22  # pixels: ten-point type at 300 dpi, which `d` is taken to be meant for


class DominantClass(Relabeler):
    """A word takes its line's dominant class if it is unsure, or is about as high as the words of that class.

    Args:
        cf: The certainty factor: a word less sure than this is relabelled.
        d: The regularity factor, in pixels of a page whose text height is 22. Other pages scale it.
    """

    accepts = SHAPES
    needs = ("line",)

    def __init__(self, cf: float = 0.9, d: float = 10) -> None:
        self.cf = cf
        self.d = d

    def relabel(self, page: Page, units: Units, scores: Scores) -> Scores:
        dominant, confidence, _ = dominant_classes(units, scores)
        heights = units.boxes[:, 3] - units.boxes[:, 1]
        usual = median_of_dominant(units, heights, scores.argmax(1) == dominant)
        regular = abs(heights - usual) < self.d * page.text_height / _PAPERS_TEXT_HEIGHT
        return relabelled(scores, (scores.max(1) < self.cf) | regular, dominant, confidence)
