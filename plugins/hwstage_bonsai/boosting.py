"""Real AdaBoost.MH (Schapire and Singer) over small trees: sections 3 and 4.3 of the paper."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from hwstage import Label
from hwstage_bonsai.trees import LEAF, Grower, leaves_of

_ROWS = 128  # predicted at a time, which keeps rows by trees within the cache


class BonsaiBoost(ClassifierMixin, BaseEstimator):
    """Real AdaBoost.MH over trees of small depth, for any number of classes.

    Each pair of an example and a class has a weight. A tree's leaves hold real votes, so no further
    weight for the tree is needed.

    Args:
        rounds: How many trees.
        depth: Of each tree. The paper finds 2 to 4 enough; 1 gives stumps.
        thresholds: The most thresholds to try for each feature.
        warm_start: Whether `fit` goes on from the trees that there are, up to `rounds`.

    Attributes:
        features_: int [trees, nodes] in heap order, -1 where a node does not split.
        thresholds_: [trees, nodes]. A value above its threshold goes right.
        votes_: [trees, leaves, classes].
        errors_: [trees], the training error after each.
    """

    def __init__(self, rounds: int = 800, depth: int = 3, thresholds: int = 31, warm_start: bool = False) -> None:
        self.rounds = rounds
        self.depth = depth
        self.thresholds = thresholds
        self.warm_start = warm_start

    def fit(self, X: ArrayLike, y: ArrayLike, monitor: Callable[[int], bool] | None = None) -> Self:
        """Fit, until `rounds` or until `monitor`, told the number of trees, returns True.

        After that, or after Ctrl-C, the trees so far stay, and a fit with `warm_start` goes on from them.
        """
        if not (1 <= self.depth <= 10 and self.rounds >= 1 and self.thresholds >= 1):
            raise ValueError("depth must be from 1 to 10, and rounds and thresholds at least 1")
        resuming = self.warm_start and hasattr(self, "votes_")
        rows, labels = validate_data(self, X, y, reset=not resuming)
        check_classification_targets(labels)
        if resuming and (self.votes_.shape[1] != 2**self.depth or not np.isin(labels, self.classes_).all()):
            raise ValueError("a fit can go on only with the same depth and classes")
        classes = self.classes_ if resuming else np.unique(labels)
        trees = list(zip(self.features_, self.thresholds_, self.votes_, self.errors_, strict=True)) if resuming else []
        has, grower = labels[:, None] == classes, Grower(rows, self.thresholds)
        totals = np.zeros(has.shape)
        for features, thresholds, votes, _ in trees:
            totals += votes[leaves_of(rows, features[None], thresholds[None])[:, 0]]
        try:
            while len(trees) < self.rounds:
                weights = softmax(np.where(has, -totals, totals))
                features, thresholds, votes = grower.grow(
                    np.hstack([weights * has, weights * ~has]), self.depth, 1 / has.size
                )
                totals += votes[leaves_of(rows, features[None], thresholds[None])[:, 0]]
                trees.append((features, thresholds, votes, np.mean(classes[totals.argmax(1)] != labels)))
                if monitor and monitor(len(trees)):
                    break
        finally:
            if trees:
                self.classes_: NDArray[Any] = classes
                self.features_: NDArray[np.int32] = np.array([tree[0] for tree in trees])
                self.thresholds_: NDArray[np.float64] = np.array([tree[1] for tree in trees])
                self.votes_: NDArray[np.float64] = np.array([tree[2] for tree in trees])
                self.errors_: NDArray[np.float64] = np.array([tree[3] for tree in trees])
        return self

    def _totals(self, X: ArrayLike) -> NDArray[np.float64]:
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False)
        trees, leaves, classes = self.votes_.shape
        votes, starts = self.votes_.reshape(-1, classes).T.copy(), np.arange(trees) * leaves
        blocks = (
            leaves_of(rows[at : at + _ROWS], self.features_, self.thresholds_) + starts
            for at in range(0, len(rows), _ROWS)
        )
        return np.vstack([votes.take(reached, axis=1).sum(2).T for reached in blocks])

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """Each class's total is half its log-odds (Friedman, Hastie and Tibshirani). Each row sums to 1."""
        return softmax(log_expit(2 * self._totals(X)), axis=1)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        best = self._totals(X).argmax(1)
        return self.classes_[best]

    def feature_counts(self) -> NDArray[np.intp]:
        """How many nodes test each feature, as in the paper's table 1."""
        return np.bincount(self.features_[self.features_ != LEAF], minlength=self.n_features_in_)

    def rules(
        self, tree: int = 0, feature_names: Sequence[str] | None = None, class_names: Sequence[str] | None = None
    ) -> str:
        """One tree as text, with a line for each leaf: its tests, its class and that class's vote."""
        nodes, lines = self.features_.shape[1], []
        pending: list[tuple[int, list[str]]] = [(0, [])]
        while pending:
            node, tests = pending.pop()
            if node >= nodes:
                votes = self.votes_[tree, node - nodes]
                winner = (self.classes_ if class_names is None else class_names)[int(votes.argmax())]
                lines.append(f"if {' and '.join(tests) or 'true'}: {winner} ({votes.max():+.2f})")
            elif (feature := self.features_[tree, node]) == LEAF:
                pending.append((2 * node + 1, tests))
            else:
                name, threshold = (
                    f"x{feature}" if feature_names is None else feature_names[feature],
                    self.thresholds_[tree, node],
                )
                pending += [
                    (2 * node + side, [*tests, f"{name} {sign} {threshold:.4g}"])
                    for side, sign in ((2, ">"), (1, "<="))
                ]
        return "\n".join(lines)

    def explain(self, feature_names: list[str]) -> dict[str, Any]:
        counts, classes = self.feature_counts(), [Label(value).name.lower() for value in self.classes_]
        step = max(1, len(self.errors_) // 16)
        return {
            "Uses of each feature": "\n".join(
                f"{counts[i]:5}  {feature_names[i]}" for i in np.argsort(-counts, kind="stable")
            ),
            **{
                f"Tree {n + 1} of {len(self.votes_)}": self.rules(n, feature_names, classes)
                for n in range(min(3, len(self.votes_)))
            },
            f"Training error in per cent, every {step} rounds": {"error": (100 * self.errors_[::step]).tolist()},
        }
