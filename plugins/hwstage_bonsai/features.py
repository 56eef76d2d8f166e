"""The 244 features of a word: section 4.2 of the paper."""

from itertools import islice, product

import cv2
import numpy as np
from numpy.typing import NDArray

from hwstage import Featurizer, Page, Units
from hwstage_bonsai.freeman import zoned_histograms
from hwstage_bonsai.zernike import moments, orders

_ORDER, _SIDE, _ZONES, _BATCH = 13, 32, (2, 8), 1024
_BASIC = (
    "width", "height", "surface", "width_height_ratio", "pixel_average", "gravity_x", "gravity_y", "inertia_xx",
    "inertia_yy", "inertia_xy", "orientation",
)  # fmt: skip


class ShapeFeatures(Featurizer):
    """244 features of a word: 11 basic ones, 105 of Zernike moments to order 13, and 128 of Freeman codes.

    Sizes are in text heights. For its moments the word is stretched to a square.
    """

    accepts = ("component", "word", "line")

    @property
    def feature_names(self) -> list[str]:
        return [
            *_BASIC,
            *(f"zernike_real_{p}_{q}" for p, q in orders(_ORDER)),
            *(f"zernike_imag_{p}_{q}" for p, q in orders(_ORDER) if q),
            *(f"freeman_{code}_zone_{row}_{column}" for row, column, code in product(*map(range, (*_ZONES, 8)))),
        ]

    def transform(self, page: Page, units: Units) -> NDArray[np.float32]:
        masks, blocks = units.masks(), []
        turning = [q > 0 for _, q in orders(_ORDER)]  # the others have no imaginary part
        while batch := list(islice(masks, _BATCH)):
            squares = [
                cv2.resize(mask.view(np.uint8) * np.uint8(255), (_SIDE, _SIDE), interpolation=cv2.INTER_AREA)
                for mask in batch
            ]
            zernike = moments(np.array(squares, np.float32) / 255, _ORDER)
            basic = [_basic(mask, page.text_height) for mask in batch]
            freeman = [zoned_histograms(mask, *_ZONES).ravel() for mask in batch]
            blocks.append(np.hstack([basic, zernike.real, zernike.imag[:, turning], freeman]))
        return np.vstack(blocks).astype(np.float32)


def _basic(mask: NDArray[np.bool_], size: float) -> list[float]:
    height, width = mask.shape
    m = cv2.moments(mask.view(np.uint8), binaryImage=True)
    mass = max(m["m00"], 1)
    return [
        width / size, height / size, mask.size / size**2, width / height, mass / mask.size,
        (m["m10"] / mass + 0.5) / width, (m["m01"] / mass + 0.5) / height,
        m["mu20"] / mass / width**2, m["mu02"] / mass / height**2, m["mu11"] / mass / mask.size,
        0.5 * np.arctan2(2 * m["mu11"], m["mu20"] - m["mu02"]),
    ]  # fmt: skip
