"""Freeman's chain code: 0 is east, and each next one is 45 degrees anticlockwise."""

import cv2
import numpy as np
from numpy.typing import NDArray

_CODES = np.array([[3, 2, 1], [4, -1, 0], [5, 6, 7]])  # by the step down and across, each from -1


def chain_codes(mask: NDArray[np.bool_]) -> tuple[NDArray[np.int32], NDArray[np.intp]]:
    """Each point of every contour, as x and y, and the code of the step from it. Outer contours run anticlockwise."""
    contours, _ = cv2.findContours(mask.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    if not contours:
        return np.zeros((0, 2), np.int32), np.zeros(0, np.intp)
    points, lengths = np.concatenate(contours)[:, 0], [len(contour) for contour in contours]
    following, ends = np.arange(len(points)) + 1, np.cumsum(lengths)
    following[ends - 1] = ends - lengths
    across, down = (points[following] - points).T
    codes = _CODES[down + 1, across + 1]
    return points[codes >= 0], codes[codes >= 0]


def zoned_histograms(mask: NDArray[np.bool_], rows: int, columns: int) -> NDArray[np.float64]:
    """[rows, columns, 8]: the share of all steps that lie in each zone and go in each direction."""
    points, codes = chain_codes(mask)
    zones = points[:, 1] * rows // mask.shape[0] * columns + points[:, 0] * columns // mask.shape[1]
    return np.bincount(zones * 8 + codes, minlength=rows * columns * 8).reshape(rows, columns, 8) / max(len(codes), 1)
