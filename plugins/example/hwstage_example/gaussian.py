"""A classifier."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin


class Gaussian(ClassifierMixin, BaseEstimator):
    """One Gaussian for each class, all equally likely, however rare handwriting is among the examples.

    Args:
        ridge: The share of each feature's overall variance that is added to every class's.
    """

    def __init__(self, ridge: float = 0.01) -> None:
        self.ridge = ridge

    def fit(self, X: NDArray[np.float32], y: NDArray[np.int64]) -> Self:
        self.classes_ = np.unique(y)
        self.means_ = np.array([X[y == label].mean(axis=0) for label in self.classes_])
        floor = np.diag(self.ridge * X.var(axis=0) + 1e-9)
        self.covariances_ = np.array([np.cov(X[y == label].T, bias=True) + floor for label in self.classes_])
        return self

    def predict_proba(self, X: NDArray[np.float32]) -> NDArray[np.float64]:
        costs = [
            ((X - mean) @ np.linalg.inv(covariance) * (X - mean)).sum(axis=1) + np.linalg.slogdet(covariance)[1]
            for mean, covariance in zip(self.means_, self.covariances_, strict=True)
        ]
        return softmax(-0.5 * np.column_stack(costs), axis=1)
