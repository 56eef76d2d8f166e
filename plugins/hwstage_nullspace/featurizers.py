"""Linear features of the window that are learnt: by discovery, and by its rival, PCA."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hwstage import Example, Featurizer, Page, Units, UsageError
from hwstage_nullspace.manual import LINEAR
from hwstage_nullspace.window import Floats, pictures, responses, sample_windows, scaled


class _Learnt(Featurizer):
    text_height: float
    components_: NDArray[np.float64]

    @property
    def feature_names(self) -> list[str]:
        return [f"{type(self).__name__.lower()}_{number}" for number in range(1, len(self.components_) + 1)]

    def transform(self, page: Page, units: Units) -> Floats:
        image = scaled(page, self.text_height)
        return units.sample(
            (image.shape[0], image.shape[1]), lambda rows, columns: responses(image, self.components_, rows, columns)
        )

    def explain(self, feature_names: list[str]) -> dict[str, Any]:
        return {f"Features of {type(self).__name__}": pictures(self.components_)}


class NullSpace(_Learnt):
    """Linear features of the 25 by 25 window, each discovered from the errors that the earlier ones leave.

    Args:
        start: "manual" for four features chosen by hand, "pca" for the first principal component, or
            your own, as a list of lists of 625 weights.
        features: The most to discover.
        text_height: Pixels to a glyph in the image that the window lies on.
        samples: The most windows of each class to learn from.
        random_state: For the sampling and the discovery.
    """

    def __init__(
        self,
        start: Any = "manual",
        features: int = 10,
        text_height: float = 8,
        samples: int = 15000,
        random_state: int | None = None,
    ) -> None:
        self.start = start
        self.features = features
        self.text_height = text_height
        self.samples = samples
        self.random_state = random_state

    def fit(self, examples: Sequence[Example]) -> Self:
        from hwstage_nullspace.discovery import NullSpaceDiscovery

        named = {"manual": LINEAR[:4], "pca": None}
        if isinstance(self.start, str) and self.start not in named:
            raise UsageError(
                f'the featurizer nullspace starts from "manual", "pca" or a list of weights, not {self.start!r}'
            )
        discovery = NullSpaceDiscovery(
            named[self.start] if isinstance(self.start, str) else self.start,
            self.features,
            random_state=self.random_state,
        )
        discovery.fit(*sample_windows(examples, self.text_height, self.samples, self.random_state))
        self.components_, self.errors_ = discovery.components_, discovery.errors_
        return self

    def explain(self, feature_names: list[str]) -> dict[str, Any]:
        curve = [np.nan] * (len(self.components_) - len(self.errors_)) + (100 * self.errors_).tolist()
        return super().explain(feature_names) | {"Held-out error in per cent, by number of features": {"error": curve}}


class WindowPca(_Learnt):
    """The first principal components of the 25 by 25 window.

    Args:
        features: How many.
        text_height: Pixels to a glyph in the image that the window lies on.
        samples: The most windows of each class to learn from.
        random_state: For the sampling.
    """

    def __init__(
        self, features: int = 14, text_height: float = 8, samples: int = 15000, random_state: int | None = None
    ) -> None:
        self.features = features
        self.text_height = text_height
        self.samples = samples
        self.random_state = random_state

    def fit(self, examples: Sequence[Example]) -> Self:
        from sklearn.decomposition import PCA

        rows = sample_windows(examples, self.text_height, self.samples, self.random_state)[0]
        self.components_ = PCA(min(self.features, len(rows)), svd_solver="covariance_eigh").fit(rows).components_
        return self
