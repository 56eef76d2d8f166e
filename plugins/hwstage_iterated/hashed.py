"""Approximate nearest neighbours by hashed k-d trees, which the paper cites from Casey and Baird."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

_BITS, _AXES, _LEVELS = 20, 10, 64


class HashedNeighbours(ClassifierMixin, BaseEstimator):
    """Approximate k nearest neighbours, by k-d trees whose cuts are fixed, so that a cell's address is a hash.

    Each bit of the address halves one axis, at a quantile of the examples. The examples are sorted by
    address, so those of a query's cell and the cells around it lie together, and only they are searched.
    The axes are the principal ones, turned a little in each further tree so that the cuts differ.

    Args:
        k: How many neighbours vote.
        trees: How many trees are searched.
        candidates: How many examples are compared in each.
        standardise: Whether to scale each feature to unit variance first.
        random_state: Turns the axes.
    """

    def __init__(
        self,
        k: int = 5,
        trees: int = 2,
        candidates: int = 192,
        standardise: bool = True,
        random_state: int | None = None,
    ) -> None:
        self.k = k
        self.trees = trees
        self.candidates = candidates
        self.standardise = standardise
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, given = validate_data(self, X, y)
        check_classification_targets(given)
        self.classes_, labels = np.unique(given, return_inverse=True)
        self.examples_ = rows if rows.dtype == np.uint8 else rows.astype(np.float32)
        self.labels_ = labels.astype(np.min_scalar_type(len(self.classes_)))
        self.mean_ = self.examples_.mean(0, dtype=np.float32)
        spread = self.examples_.std(0, dtype=np.float32)
        self.scale_ = np.where(spread > 1e-6, spread, 1) if self.standardise else np.ones_like(spread)
        points = self._points(self.examples_)
        principal = np.linalg.eigh(points.T.astype(float) @ points)[1][:, ::-1][:, :_AXES]
        rng, count = np.random.default_rng(self.random_state), principal.shape[1]
        turns = [
            np.linalg.qr(np.eye(count) + 0.35 * bool(tree) * rng.standard_normal((count, count)))[0]
            for tree in range(self.trees)
        ]
        self.axes_ = np.array([principal @ turn for turn in turns], np.float32)
        projected = points @ self.axes_
        self.cuts_ = (
            np.quantile(projected, np.arange(1, _LEVELS) / _LEVELS, axis=1).transpose(1, 2, 0).astype(np.float32)
        )
        # The next bit always halves the axis along which cells are still longest.
        lengths = (projected.std(1)[:, :, None] / 2.0 ** np.arange(6)).reshape(self.trees, -1)
        self.bits_ = np.argsort(-lengths, axis=1, kind="stable")[:, :_BITS]
        addresses = np.array([self._addresses(points, tree) for tree in range(self.trees)])
        self.order_ = np.argsort(addresses, axis=1, kind="stable").astype(np.int32)
        self.addresses_ = np.sort(addresses, axis=1)
        return self

    def _points(self, rows: NDArray[Any]) -> NDArray[np.float32]:
        return ((rows.astype(np.float32) - self.mean_) / self.scale_).astype(np.float32, copy=False)

    def _addresses(self, points: NDArray[np.float32], tree: int) -> NDArray[np.int32]:
        projected = self.axes_[tree].T @ points.T
        ranks = {axis: np.searchsorted(self.cuts_[tree, axis], projected[axis]) for axis in set(self.bits_[tree] // 6)}
        addresses = np.zeros(len(points), np.int32)
        for axis, level in zip(*np.divmod(self.bits_[tree], 6), strict=True):
            addresses = (addresses << 1 | ranks[axis] >> (5 - level) & 1).astype(np.int32)
        return addresses

    def neighbours(self, X: ArrayLike) -> NDArray[np.intp]:
        """[rows, k]: the examples found nearest to each row."""
        check_is_fitted(self)
        queries, points = self._points(validate_data(self, X, reset=False)), self._points(self.examples_)
        k, norms = min(self.k, len(points)), (points**2).sum(1)
        window = min(max(self.candidates, k), len(points))
        block, trees = max(1, window // 3), len(self.axes_)
        found, distances = np.empty((len(queries), trees, k), np.intp), np.empty((len(queries), trees, k), np.float32)
        for tree in range(trees):
            addresses = self._addresses(queries, tree)
            first, last = (np.searchsorted(self.addresses_[tree], addresses, side) for side in ("left", "right"))
            blocks = (first + last) // (2 * block)
            order = np.argsort(blocks, kind="stable")
            for members in np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1):
                start = min(max((blocks[members[0]] - 1) * block, 0), len(points) - window)
                candidates, rows = self.order_[tree, start : start + window], np.arange(len(members))
                apart = queries[members] @ (-2 * points[candidates].T)
                apart += norms[candidates]
                for rank in range(k):  # for so few, repeated minima are faster than a partition
                    best = apart.argmin(1)
                    found[members, tree, rank], distances[members, tree, rank] = candidates[best], apart[rows, best]
                    apart[rows, best] = np.inf
        for tree in range(1, trees):
            for earlier in found[:, :tree].reshape(len(queries), -1).T:
                distances[:, tree][found[:, tree] == earlier[:, None]] = np.inf
        nearest = np.argsort(distances.reshape(len(queries), -1), axis=1)[:, :k]
        return np.take_along_axis(found.reshape(len(queries), -1), nearest, 1)

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """Each class's share of the neighbours. The nearer weigh a trifle more, which breaks ties."""
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False)
        fresh = np.append(True, (rows[1:] != rows[:-1]).any(1))  # blank paper gives long runs of one row
        labels = self.labels_[self.neighbours(rows[fresh])]
        weights = 1 + 0.01 * 0.5 ** np.arange(labels.shape[1])
        votes = np.column_stack([(labels == label) @ weights for label in range(len(self.classes_))])
        return (votes / weights.sum())[np.cumsum(fresh) - 1]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        best = self.predict_proba(X).argmax(1)
        return self.classes_[best]
