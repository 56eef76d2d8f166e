"""The three relabelers of section II.C. The paper sets `max_dist` by hand in pixels; here it is in text heights."""

import numpy as np
from numpy.typing import NDArray

from hwstage import Page, Relabeler, Units
from hwstage_pseudolines.context import SHAPES, Scores, beside, nearby, relabelled


class NearestNeighbours(Relabeler):
    """A word takes the label that more than half of its nearest neighbours share.

    Args:
        k: How many neighbours vote.
        max_dist: Those further away than this many text heights do not.
    """

    accepts = SHAPES

    def __init__(self, k: int = 2, max_dist: float = 3.0) -> None:
        self.k = k
        self.max_dist = max_dist

    def _is_significant(self, own: NDArray[np.float64], of_voters: NDArray[np.float64]) -> NDArray[np.bool_]:
        return np.ones(len(own), bool)

    def relabel(self, page: Page, units: Units, scores: Scores) -> Scores:
        others, gaps = nearby(units)
        others, gaps = others[:, : self.k], gaps[:, : self.k]
        voting, labels = gaps <= self.max_dist * page.text_height, scores.argmax(1)[others]
        votes = np.stack([(voting & (labels == label)).sum(1) for label in range(scores.shape[1])], axis=1)
        agreeing = voting & (labels == votes.argmax(1)[:, None])
        change = (2 * votes.max(1) > voting.sum(1)) & self._is_significant(
            units.areas, (units.areas[others] * agreeing).sum(1)
        )
        confidences = (scores.max(1)[others] * agreeing).sum(1) / np.maximum(agreeing.sum(1), 1)
        return relabelled(scores, change, votes.argmax(1), confidences)


class ConstrainedNeighbours(NearestNeighbours):
    """The same vote, which counts only if the voters have enough ink: specks cannot overrule a word.

    Args:
        k: How many neighbours vote.
        max_dist: Those further away than this many text heights do not.
        ink: The least ink of the majority together, as a multiple of the word's own.
    """

    def __init__(self, k: int = 2, max_dist: float = 3.0, ink: float = 1.0) -> None:
        super().__init__(k, max_dist)
        self.ink = ink

    def _is_significant(self, own: NDArray[np.float64], of_voters: NDArray[np.float64]) -> NDArray[np.bool_]:
        return of_voters >= self.ink * own


class ConfidencePropagation(Relabeler):
    """A word takes the label of its nearest horizontal neighbour, if that is surer after a Gaussian of the gap.

    Args:
        sigma: The Gaussian's width, in text heights.
    """

    accepts = SHAPES

    def __init__(self, sigma: float = 2.0) -> None:
        self.sigma = sigma

    def relabel(self, page: Page, units: Units, scores: Scores) -> Scores:
        width = self.sigma * page.text_height
        others, gaps = beside(units, 3 * width)
        nearest = others[np.arange(len(units)), gaps.argmin(1)]
        weighed = scores.max(1)[nearest] * np.exp(-0.5 * (gaps.min(1) / width) ** 2)
        return relabelled(scores, weighed > scores.max(1), scores.argmax(1)[nearest], weighed)
