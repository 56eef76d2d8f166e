"""The weak learner: a small tree with a real-valued vote for each class in each leaf."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
LEAF = -1
"""The feature of a node that does not split: all go left."""


def candidate_thresholds(values: NDArray[np.floating], most: int) -> Floats:
    """At most that many cuts, each midway between two values that occur, at even steps of rank.

    The paper rounds every feature to 0.01, and says that the best reduction would differ for each
    (section 4.3). Ranks adapt to each feature's own scale.
    """
    distinct, counts = np.unique(values, return_counts=True)
    places = np.arange(len(distinct) - 1)
    if len(places) > most:
        places = np.unique(
            np.searchsorted(np.cumsum(counts), np.arange(1, most + 1) * len(values) / (most + 1)).clip(0, places[-1])
        )
    return (distinct[places].astype(float) + distinct[places + 1]) / 2


class Grower:
    """Grows trees on one set of examples, whose features it sorts into bins once."""

    def __init__(self, features: NDArray[np.floating], most_thresholds: int) -> None:
        self.cuts = [candidate_thresholds(column, most_thresholds) for column in features.T]
        self.bins = np.column_stack(
            [np.searchsorted(cuts, column) for cuts, column in zip(self.cuts, features.T, strict=True)]
        )
        self.size = max(map(len, self.cuts)) + 1
        self.exists = np.arange(self.size) < np.array([len(cuts) for cuts in self.cuts])[:, None]
        count, width = features.shape
        places = (self.bins + np.arange(width) * self.size).ravel()
        # One product with this matrix sums the weights in every bin of every feature.
        self.members = sparse.csr_matrix(
            (np.ones(len(places)), places, np.arange(count + 1) * width), (count, width * self.size)
        )

    def _sums(self, rows: NDArray[np.intp], weights: Floats) -> Floats:
        members = self.members if len(rows) == len(weights) else self.members[rows]
        return (members.T @ weights[rows]).reshape(len(self.cuts), self.size, -1).cumsum(1)

    def grow(self, weights: Floats, depth: int, smoothing: float) -> tuple[NDArray[np.int32], Floats, Floats]:
        """Each node's feature and threshold, in heap order, and each leaf's votes [leaves, classes].

        `weights` is [examples, 2 * classes]: an example's weight for each class that it has, and then
        for each that it lacks. A split minimises Schapire and Singer's Z = 2 Σ √(W₊ W₋).
        """
        nodes, half = 2**depth - 1, weights.shape[1] // 2
        features, thresholds = np.full(nodes, LEAF, np.int32), np.zeros(nodes)
        everyone = np.arange(len(weights))
        level = [(everyone, self._sums(everyone, weights))]
        for first in (2**above - 1 for above in range(depth)):
            following: list[tuple[NDArray[np.intp], Floats]] = []
            for node, (rows, below) in enumerate(level, first):
                above = (below[:, -1:] - below).clip(0)
                costs = sum(np.sqrt(side[..., :half] * side[..., half:]).sum(2) for side in (below, above))
                parts = self.exists & (below.sum(2) > 1e-14) & (above.sum(2) > 1e-14)
                left, right = rows, rows[:0]
                if parts.any():
                    feature, cut = np.unravel_index(np.where(parts, costs, np.inf).argmin(), parts.shape)
                    features[node], thresholds[node] = feature, self.cuts[feature][cut]
                    goes_left = self.bins[rows, feature] <= cut
                    left, right = rows[goes_left], rows[~goes_left]
                sums = [below, below]
                if 2 * first + 1 < nodes:  # sum the smaller side; the other is the rest
                    smaller = self._sums(min(left, right, key=len), weights)
                    sums = [smaller, (below - smaller).clip(0)][:: 1 if len(left) <= len(right) else -1]
                following += zip((left, right), sums, strict=True)
            level = following
        totals = np.array([weights[rows].sum(0) for rows, _ in level]) + smoothing
        return features, thresholds, 0.5 * np.log(totals[:, :half] / totals[:, half:])


def leaves_of(rows: NDArray[np.floating], features: NDArray[np.int32], thresholds: Floats) -> NDArray[np.intp]:
    """[rows, trees]: the leaf that each row reaches in each of some trees, given as [trees, nodes]."""
    # Making every test, on whole columns, is far faster than gathering only those on each row's path.
    right = np.ascontiguousarray(rows.T)[features] > np.where(features == LEAF, np.inf, thresholds)[..., None]
    reached = np.arange(features.shape[1] + 1, dtype=np.uint16)[None, :, None]
    while (width := reached.shape[1] // 2) > 0:
        left = reached[:, ::2]
        reached = left + right[:, width - 1 : 2 * width - 1] * (reached[:, 1::2] - left)
    return reached[:, 0].T.astype(np.intp)
