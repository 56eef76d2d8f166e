"""Evidence at the level of the page."""

import cv2
import numpy as np

from hwstage import Label, Page, Relabeler, Units
from hwstage_net.pieces import Scores, glyph_cells, is_lifted, keep


class Evidence(Relabeler):
    """Lifts a patch of handwriting only if enough of it is beyond doubt, so that a page of print stays untouched.

    Args:
        sure: A cell whose chance of handwriting is above this is evidence.
        least: The evidence that a patch needs, in square text heights.
        share: The share of a patch that must be evidence.
    """

    accepts = ("cell",)

    def __init__(self, sure: float = 0.97, least: float = 0.3, share: float = 0.3) -> None:
        self.sure = sure
        self.least = least
        self.share = share

    def relabel(self, page: Page, units: Units, scores: Scores) -> Scores:
        cells = np.flatnonzero(is_lifted(scores) | (scores[:, Label.BOTH] > 0.2))
        if not len(cells):
            return scores
        glyph, hand = glyph_cells(page, units), scores[cells, Label.HANDWRITING]
        rows, columns = ((axis[cells] * 2 / glyph).astype(np.intp) for axis in units.cells)
        grid = np.zeros((rows.max() + 1, columns.max() + 1), np.uint8)
        grid[rows, columns] = 1
        patches = cv2.connectedComponents(cv2.dilate(grid, np.ones((3, 3), np.uint8)))[1][rows, columns]
        evidence, sizes = np.bincount(patches, hand > self.sure), np.bincount(patches).clip(1)
        self._stats = (cells, patches, hand, glyph)
        proven = (evidence >= self.least * glyph**2) & (evidence >= self.share * sizes)
        scores = scores.copy()
        keep(scores, cells[~proven[patches]], 0.3)
        return scores
