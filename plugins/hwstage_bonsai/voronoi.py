"""Which components are neighbours in their Voronoi tessellation, and how far apart."""

import cv2
import numpy as np
from numpy.typing import NDArray


def voronoi_neighbours(numbers: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
    """For a map of numbered components, each pair whose cells touch, and the least gap across that border."""
    inked = numbers >= 0
    if not inked.any():
        return np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0)
    distances, sites = cv2.distanceTransformWithLabels(
        (~inked).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    cells = np.append(np.int32(0), numbers[inked])[sites]
    pairs, gaps = [], []
    for here, there in ((np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:-1], np.s_[1:])):
        border = np.nonzero(cells[here] != cells[there])
        low, high = np.sort([cells[here][border], cells[there][border]], axis=0).astype(np.int64)
        pairs.append(low << 32 | high)
        gaps.append(distances[here][border] + distances[there][border])
    distinct, places = np.unique(np.concatenate(pairs), return_inverse=True)
    least = np.full(len(distinct), np.inf, np.float32)
    np.minimum.at(least, places, np.concatenate(gaps))
    return (distinct >> 32).astype(np.int32), (distinct & 0xFFFFFFFF).astype(np.int32), least.astype(float)
