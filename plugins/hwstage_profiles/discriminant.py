"""Discriminant analysis: section 2.3 of the paper."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data


class Mahalanobis(ClassifierMixin, BaseEstimator):
    """The class whose centroid is nearest by Mahalanobis distance, with posteriors from those distances.

    Args:
        prior: How many examples' worth of belief that the features are independent and as spread as
            they are overall. Two lines of each class give a singular covariance without it; with
            hundreds it no longer counts.
    """

    def __init__(self, prior: float = 2.0) -> None:
        self.prior = prior

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, given = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(given)
        self.classes_, labels = np.unique(given, return_inverse=True)
        self.centroids_ = np.array([features[labels == label].mean(0) for label in range(len(self.classes_))])
        deviations = features - self.centroids_[labels]
        scatter = deviations.T @ deviations + self.prior * np.diag(features.var(0))
        self.precision_ = np.linalg.pinv(
            scatter / max(len(labels) - len(self.classes_) + self.prior, 1), hermitian=True
        )
        return self

    def squared_distances(self, X: ArrayLike) -> NDArray[np.float64]:
        """[rows, classes]: (x - m)' C⁻¹ (x - m), with the covariance that the classes share."""
        check_is_fitted(self)
        features = validate_data(self, X, reset=False, dtype=np.float64)
        offsets = (features - centroid for centroid in self.centroids_)
        return np.column_stack([((offset @ self.precision_) * offset).sum(1) for offset in offsets])

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        return softmax(-0.5 * self.squared_distances(X), axis=1)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        nearest = self.squared_distances(X).argmin(1)
        return self.classes_[nearest]
