"""The 77 features of section 4: what the stage before made of the pixels around."""

import cv2
import numpy as np
from numpy.typing import NDArray

CLASSES = ("blank", "print", "handwriting", "photograph")
_OWN_CLASS = 186  # the paper's value
_SIDES = {"east": (0, 1), "south": (1, 0), "west": (0, -1), "north": (-1, 0)}
_CUTS = {"upright": (0, 1), "level": (1, 0), "rising": (1, 1), "falling": (1, -1)}

NAMES = ["pixel_class"] + [
    f"{name}_{kind}"
    for kind in CLASSES
    for name in (
        "is",
        "disc",
        "distance_sum",
        *(f"disc_{side}" for side in _SIDES),
        *(f"{part}_{cut}" for cut in _CUTS for part in ("half_before", "half_after", "difference")),
    )
]


def context_features(
    classes: NDArray[np.uint8], rows: NDArray[np.integer], columns: NDArray[np.integer], radius: int
) -> NDArray[np.uint8]:
    """[points, 77] in the order of `NAMES`, from an image of indices into `CLASSES`.

    Each count is scaled so that a full disc or half is 255, and a difference so that none is 128.
    """
    down, across = np.mgrid[-radius - 1 : radius + 2, -radius - 1 : radius + 2]
    distance = np.hypot(down, across)
    disc, margin = distance <= radius, 2 * radius
    halves = [disc & (sign * (dy * down + dx * across) > 0) for dy, dx in _CUTS.values() for sign in (-1, 1)]
    kernels = [
        (kernel / kernel.sum()).astype(np.float32) for kernel in (disc, distance * (distance <= radius + 1), *halves)
    ]
    padded = np.pad(classes, margin)  # beyond the page all is blank
    places = (rows + margin) * padded.shape[1] + columns + margin
    features = np.empty((len(NAMES), len(places)), np.uint8)
    features[0] = classes[rows, columns] * 85
    for kind, block in enumerate(np.split(features[1:], len(CLASSES))):
        mask = (padded == kind).view(np.uint8) * np.uint8(255)
        sums = [
            cv2.filter2D(mask, -1, kernel, borderType=cv2.BORDER_REPLICATE).ravel() if mask.any() else mask.ravel()
            for kernel in kernels
        ]
        block[0], block[1], block[2] = (features[0] == kind * 85) * _OWN_CLASS, sums[0][places], sums[1][places]
        block[3:7] = [sums[0][places + margin * (dy * padded.shape[1] + dx)] for dy, dx in _SIDES.values()]
        block[7::3], block[8::3] = [half[places] for half in sums[2::2]], [half[places] for half in sums[3::2]]
        block[9::3] = (block[7::3].astype(np.int16) - block[8::3] + 256) // 2
    return np.ascontiguousarray(features.T)
