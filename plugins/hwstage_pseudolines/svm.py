"""The Gaussian-kernel SVM of section II.B, which the bonsai paper takes as its rival too."""

from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

_CLIP = 5  # standard deviations: one wild feature must not put a word out of every kernel's reach
_TUNING_SAMPLES, _ROWS = 2500, 2048


class RbfSvm(ClassifierMixin, BaseEstimator):
    """A multi-class SVM with a Gaussian kernel, on standardised features, with probabilities.

    libsvm fits it, through scikit-learn, and it predicts from the stored support vectors. The
    probabilities are a logistic regression on cross-validated one-against-one margins, after Platt.

    Args:
        c: The cost of an error against the margin.
        gamma: The kernel's sharpness, as a multiple of one over the number of features.
        tune: Whether to search a grid for both by cross-validation on a part of the examples.
        random_state: Picks the folds and that part.
    """

    def __init__(self, c: float = 4.0, gamma: float = 0.7, tune: bool = False, random_state: int | None = None) -> None:
        self.c = c
        self.gamma = gamma
        self.tune = tune
        self.random_state = random_state

    def _standard(self, features: NDArray[Any]) -> NDArray[np.float64]:
        return np.clip((features - self.mean_) / self.scale_, -_CLIP, _CLIP)

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        from sklearn.linear_model import LogisticRegression
        from sklearn.model_selection import GridSearchCV, StratifiedKFold
        from sklearn.svm import SVC

        features, given = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(given)
        self.classes_, labels = np.unique(given, return_inverse=True)
        self.mean_, self.scale_ = features.mean(0), np.where(features.std(0) > 1e-9, features.std(0), 1)
        features, width = self._standard(features), features.shape[1]
        machine = SVC(C=self.c, gamma=self.gamma / width, decision_function_shape="ovo", cache_size=400)
        folds = StratifiedKFold(3, shuffle=True, random_state=self.random_state)
        enough = np.bincount(labels).min() >= 6
        if self.tune and enough:
            part = np.random.default_rng(self.random_state).permutation(len(labels))[:_TUNING_SAMPLES]
            grid = {"C": [1, 4, 16, 64], "gamma": np.array([0.25, 0.5, 1, 2]) / width}
            machine.set_params(
                **GridSearchCV(machine, grid, cv=folds, refit=False).fit(features[part], labels[part]).best_params_
            )
        machine.fit(features, labels)
        self.c_, self.gamma_ = float(machine.C), float(machine.gamma)
        self.support_vectors_ = machine.support_vectors_.astype(np.float32)
        self.dual_coef_, self.intercept_ = _by_pair(machine), machine.intercept_
        margins = self._margins(features)
        for fitted, held in folds.split(features, labels) if enough else ():
            margins[held] = (
                machine.fit(features[fitted], labels[fitted]).decision_function(features[held]).reshape(len(held), -1)
            )
        platt = LogisticRegression(max_iter=500).fit(margins, labels, np.full(len(labels), 10.0))  # as C=10 would
        blank_row = [(len(platt.coef_) == 1) * 1, 0]  # two classes come as one row
        self.platt_ = np.pad(np.column_stack([platt.coef_, platt.intercept_]), [blank_row, (0, 0)])
        return self

    def _margins(self, features: NDArray[np.float64]) -> NDArray[np.float64]:
        vectors = self.support_vectors_.astype(np.float64)
        norms, blocks = (vectors**2).sum(1), []
        for rows in np.array_split(features, -(-len(features) // _ROWS)):
            kernel = np.exp(-self.gamma_ * ((rows**2).sum(1)[:, None] - 2 * rows @ vectors.T + norms))
            blocks.append(kernel @ self.dual_coef_ + self.intercept_)
        return np.vstack(blocks)

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        check_is_fitted(self)
        margins = self._margins(self._standard(validate_data(self, X, reset=False)))
        return softmax(margins @ self.platt_[:, :-1].T + self.platt_[:, -1], axis=1)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        best = self.predict_proba(X).argmax(1)
        return self.classes_[best]

    def explain(self, feature_names: list[str]) -> dict[str, str]:
        return {"SVM": f"{len(self.support_vectors_)} support vectors, C {self.c_:g}, gamma {self.gamma_:.3g}"}


def _by_pair(machine: Any) -> NDArray[np.float64]:
    """libsvm's packed coefficients as [support vectors, pairs of classes]."""
    owners = np.repeat(np.arange(len(machine.n_support_)), machine.n_support_)
    pairs = combinations(range(len(machine.n_support_)), 2)
    return np.column_stack(
        [machine.dual_coef_[j - 1] * (owners == i) + machine.dual_coef_[i] * (owners == j) for i, j in pairs]
    )
