"""The feature discovery of section 2, for any matrix."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import orth
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils.validation import check_is_fitted, validate_data

Floats = NDArray[np.float64]
Numbers = NDArray[np.intp]


class NullSpaceDiscovery(TransformerMixin, BaseEstimator):
    """Adds linear features one at a time, each aimed at a cluster of the errors that nearest neighbours make.

    The examples are parted in three: prototypes for the classifier, a pool in which its errors are
    found and from which more are drawn, and a part held out to judge each candidate. With more than two
    classes, a cluster's commonest error is set against the rest.

    Args:
        start: The features to begin with, [features, columns]. By default, the first principal component.
        features: The most to add. Fewer are added if no cluster yields one that lowers the error.
        clusters: Into how many the errors are clustered.
        lopsided: A cluster is passed over if it has more than this many errors of one kind to one of the other.
        neighbours: How many vote.
        attempts: How many times to cluster anew, on other prototypes, before giving up on a feature.
        random_state: For the parting and the clustering.

    Attributes:
        components_: [features, columns], the given ones and then the new. Each new one has length 1
            and is orthogonal to all before it.
        errors_: The held-out error with the given features, and after each new one.
    """

    def __init__(
        self,
        start: ArrayLike | None = None,
        features: int = 10,
        clusters: int = 8,
        lopsided: float = 20,
        neighbours: int = 5,
        attempts: int = 3,
        random_state: int | None = None,
    ) -> None:
        self.start = start
        self.features = features
        self.clusters = clusters
        self.lopsided = lopsided
        self.neighbours = neighbours
        self.attempts = attempts
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Discover features. Examples that share a value of `groups`, such as a page, are held out together."""
        rows, given = validate_data(self, X, y, dtype=[np.float64, np.float32], ensure_min_samples=4)
        labels, rng = np.unique(given, return_inverse=True)[1], np.random.default_rng(self.random_state)
        held = _held_out(labels, groups, rng)
        judged, rest = np.flatnonzero(held), rng.permutation(np.flatnonzero(~held))
        prototypes = rest[: max(1, len(rest) // 2)]
        start = PCA(1, random_state=0).fit(rows).components_ if self.start is None else self.start
        components = np.array(start, np.float64, ndmin=2)
        if components.shape[1] != rows.shape[1]:
            raise ValueError(f"each starting feature needs {rows.shape[1]} weights, not {components.shape[1]}")
        space = rows @ components.T.astype(rows.dtype)
        errors = [float(self._mistakes(space, labels, prototypes, judged).mean())]
        for _ in range(self.features):
            for candidate in self._candidates(rows, labels, space, components, rest, rng):
                wider = np.column_stack([space, rows @ candidate.astype(rows.dtype)])
                if (error := float(self._mistakes(wider, labels, prototypes, judged).mean())) < errors[-1]:
                    components, space = np.vstack([components, candidate]), wider
                    errors.append(error)
                    break
            else:
                break
        self.components_, self.errors_ = components, np.array(errors)
        return self

    def _mistakes(self, space: Floats, labels: Numbers, prototypes: Numbers, tested: Numbers) -> NDArray[np.bool_]:
        classifier = KNeighborsClassifier(
            min(self.neighbours, len(prototypes)), algorithm="brute" if space.shape[1] > 6 else "kd_tree"
        )
        return classifier.fit(space[prototypes], labels[prototypes]).predict(space[tested]) != labels[tested]

    def _candidates(
        self, rows: Floats, labels: Numbers, space: Floats, components: Floats, rest: Numbers, rng: np.random.Generator
    ) -> Iterator[Floats]:
        """A feature for each usable cluster of errors, the tightest first."""
        spanned = orth(components.T)
        for _ in range(self.attempts if spanned.shape[1] < rows.shape[1] and len(rest) > 1 else 0):
            prototypes, pool = np.array_split(rng.permutation(rest), 2)
            wrong = pool[self._mistakes(space, labels, prototypes, pool)]
            count = min(self.clusters, len(np.unique(space[wrong], axis=0)) // 2)
            if not count:
                return
            clustering = KMeans(count, n_init=1, random_state=int(rng.integers(2**31))).fit(space[wrong])
            distances = clustering.transform(space[rest])
            own = np.linalg.norm(space[wrong] - clustering.cluster_centers_[clustering.labels_], axis=1)
            for cluster in np.argsort(np.bincount(clustering.labels_, own) / np.bincount(clustering.labels_)):
                members = clustering.labels_ == cluster
                kinds = np.bincount(labels[wrong[members]])
                if kinds.max() > self.lopsided * (kinds.sum() - kinds.max()):
                    continue
                drawn = rest[
                    (distances.argmin(1) == cluster) & (distances[:, cluster] <= own[members].max() * 1.001 + 1e-9)
                ]
                if (feature := _discriminant(rows[drawn], labels[drawn] == kinds.argmax(), spanned)) is not None:
                    yield feature

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return validate_data(self, X, reset=False) @ self.components_.T


def _held_out(labels: Numbers, groups: ArrayLike | None, rng: np.random.Generator) -> NDArray[np.bool_]:
    """A third of the groups; or of the examples, where that would leave a class out of either part."""
    if groups is not None:
        numbers = np.unique(groups, return_inverse=True)[1]
        held = (rng.permutation(numbers.max() + 1) % 3 == 0)[numbers]
        if set(labels[held]) == set(labels[~held]):
            return held
    return rng.permutation(len(labels)) % 3 == 0


def _discriminant(rows: Floats, first: NDArray[np.bool_], spanned: Floats) -> Floats | None:
    """The unit normal of the diagonal linear discriminant between two sets of rows, within the null space."""
    if first.all() or not first.any():
        return None
    projected = rows - rows @ spanned @ spanned.T
    variance = projected[first].var(0) + projected[~first].var(0)
    normal = (projected[first].mean(0) - projected[~first].mean(0)) / (variance + 1e-6 * variance.mean() + 1e-30)
    length = np.linalg.norm(normal)
    normal -= spanned @ (spanned.T @ normal)  # dividing by the variances has turned it out of the null space
    return normal / np.linalg.norm(normal) if np.linalg.norm(normal) > 1e-9 * length else None
