"""A featurizer. It reads pixels through `units.sample`, so it serves words and cells alike."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from hwstage import Featurizer, Page, Units


class Pen(Featurizer):
    """The colour, darkness and stroke width of a unit's ink, against the page's usual ink."""

    @property
    def feature_names(self) -> list[str]:
        return ["red", "blue", "darkness", "width"]

    def transform(self, page: Page, units: Units) -> NDArray[np.float32]:
        cover = ndimage.uniform_filter(page.ink.astype(np.float32), max(3, round(page.text_height / 3)))

        def read(rows: NDArray[np.integer], columns: NDArray[np.integer]) -> NDArray[np.float32]:
            light = page.pixels[rows, columns].reshape(len(rows), -1) / 255
            tint = light - light.mean(axis=1, keepdims=True)  # nought on a grey page
            darkness = page.darkness[rows, columns] / 255
            return np.column_stack([tint[:, 0], tint[:, -1], darkness, cover[rows, columns]]).astype(np.float32)

        usual = np.median(read(*np.nonzero(page.ink)), axis=0) if page.ink.any() else np.float32(0)
        return units.sample(page.shape, read) - usual
