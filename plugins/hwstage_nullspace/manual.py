"""Features chosen by hand. The paper only cites its 4 and its 28, so these are designed here."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.typing import NDArray

from hwstage import Featurizer, Page, Units, UsageError
from hwstage_nullspace.window import SIDE, Floats, responses, scaled

_DOWN, _ACROSS = np.mgrid[:SIDE, :SIDE] - SIDE // 2
_SHAPES = {
    "mean_3": np.maximum(abs(_DOWN), abs(_ACROSS)) <= 1,
    "mean_25": np.ones((SIDE, SIDE), bool),
    "level_line": _DOWN == 0,
    "upright_line": _ACROSS == 0,
    "rising_line": _DOWN == -_ACROSS,
    "falling_line": _DOWN == _ACROSS,
    "pixel": (_DOWN == 0) & (_ACROSS == 0),
    "mean_9": np.maximum(abs(_DOWN), abs(_ACROSS)) <= 4,
    "level_band": abs(_DOWN) <= 2,
    "upright_band": abs(_ACROSS) <= 2,
}
LINEAR = np.array([shape.ravel() / np.sqrt(shape.sum()) for shape in _SHAPES.values()])
"""The linear features, each of length 1. The first four are those that discovery starts from."""


class Manual(Featurizer):
    """Features of the window that were chosen by hand: 4 linear ones, or 28 with nonlinear ones too.

    The 28 differ in scale, so give them to a classifier that standardises.

    Args:
        features: 4 or 28.
        text_height: Pixels to a glyph in the image that the window lies on.
    """

    def __init__(self, features: int = 28, text_height: float = 8) -> None:
        self.features = features
        self.text_height = text_height

    @property
    def feature_names(self) -> list[str]:
        if self.features not in (4, 28):
            raise UsageError(f"the featurizer window-manual has 4 or 28 features, not {self.features}")
        return [*_SHAPES, *(name for name, _ in _nonlinear(np.zeros((1, 1), np.float32)))][: self.features]

    def transform(self, page: Page, units: Units) -> Floats:
        image = scaled(page, self.text_height)

        def read(rows: NDArray[np.int32], columns: NDArray[np.int32]) -> Floats:
            others = (values[rows, columns] for _, values in (_nonlinear(image) if self.features > 4 else ()))
            return np.column_stack([responses(image, LINEAR[: self.features], rows, columns), *others])

        return units.sample((image.shape[0], image.shape[1]), read)


def _nonlinear(image: Floats) -> Iterator[tuple[str, Floats]]:
    padded = np.pad(image, 1)
    steps = {"across": padded[1:-1, 2:], "down": padded[2:, 1:-1], "rising": padded[:-2, 2:], "falling": padded[2:, 2:]}
    changes = {name: np.abs(image - shifted) for name, shifted in steps.items()}
    for side in (9, SIDE):
        sums = {name: cv2.blur(change, (side, side)) for name, change in changes.items()}
        total, mean = np.sum(list(sums.values()), axis=0) + np.float32(0.01), cv2.blur(image, (side, side))
        yield from ((f"change_{name}_{side}", change / total) for name, change in sums.items())
        yield f"change_{side}", total
        yield f"change_to_mean_{side}", total / (mean + 0.01)
        yield f"spread_{side}", np.sqrt(np.maximum(cv2.blur(image**2, (side, side)) - mean**2, 0))
        yield f"darkest_{side}", cv2.dilate(image, np.ones((side, side), np.uint8))
        rows = cv2.blur(image, (side, 1))
        yield f"banding_{side}", np.sqrt(np.maximum(cv2.blur(rows**2, (1, side)) - mean**2, 0)) / (mean + 0.01)
