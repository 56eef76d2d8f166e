"""What the relabelers know of a pseudo-word's surroundings. Nothing here is quadratic in the words."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from hwstage import Units

Scores = NDArray[np.float32]
Numbers = NDArray[np.intp]
SHAPES = ("component", "word", "line")
_CANDIDATES = 16


def nearby(units: Units) -> tuple[Numbers, NDArray[np.float64]]:
    """[units, candidates]: the units around each, nearest first, and the gaps between the boxes.

    A long word's neighbours are far from its centre, so the search is from both its ends as well.
    """
    boxes = units.boxes.astype(float)
    points = np.vstack(
        [np.column_stack([x, boxes[:, 1::2].mean(1)]) for x in (boxes[:, 0], boxes[:, ::2].mean(1), boxes[:, 2])]
    )
    found = KDTree(points).query(points, np.arange(min(_CANDIDATES, len(points))) + 1)[1] % len(units)
    others = np.sort(np.hstack(np.split(found, 3)), axis=1)
    apart = np.maximum(boxes[others, :2] - boxes[:, None, 2:], boxes[:, None, :2] - boxes[others, 2:]).clip(0)
    gaps = np.hypot(apart[..., 0], apart[..., 1])
    gaps[(others == np.arange(len(units))[:, None]) | (np.diff(others, prepend=-1) == 0)] = np.inf
    order = np.argsort(gaps, axis=1, kind="stable")
    return np.take_along_axis(others, order, 1), np.take_along_axis(gaps, order, 1)


def beside(units: Units, reach: float) -> tuple[Numbers, NDArray[np.float64]]:
    """[units, 2]: the nearest unit level with each, to the left and to the right, and its gap, infinite if none."""
    others, gaps = nearby(units)
    left, top, right, bottom = units.boxes.T
    level = np.minimum(bottom[others], bottom[:, None]) > np.maximum(top[others], top[:, None])
    on_the_left = (left + right)[others] < (left + right)[:, None]
    sides = np.stack(
        [np.where(level & (gaps <= reach) & (on_the_left == side), gaps, np.inf) for side in (True, False)], 1
    )
    return np.take_along_axis(others, sides.argmin(2), 1), sides.min(2)


def dominant_classes(units: Units, scores: Scores) -> tuple[Numbers, NDArray[np.float64], NDArray[np.float64]]:
    """For each unit: its line's dominant class, that class's mean confidence there, and the line's count of each class.

    The dominant class has the most words, and among equals the highest mean confidence (section III.B).
    """
    assert units.lines is not None
    shape = (int(units.lines.max()) + 1, scores.shape[1])
    places = units.lines * shape[1] + scores.argmax(1)
    counts = np.bincount(places, minlength=shape[0] * shape[1]).reshape(shape).astype(float)
    means = np.bincount(places, scores.max(1), counts.size).reshape(shape) / np.maximum(counts, 1)
    dominant = (counts + means / 2).argmax(1)[units.lines]
    return dominant, means[units.lines, dominant], counts[units.lines]


def median_of_dominant(units: Units, values: NDArray[np.number], dominant: NDArray[np.bool_]) -> NDArray[np.float64]:
    """For each unit, the median value among the words of its line that have the dominant class."""
    assert units.lines is not None
    lines = np.arange(int(units.lines.max()) + 1)
    return np.asarray(ndimage.median(values[dominant].astype(float), units.lines[dominant], lines))[units.lines]


def relabelled(scores: Scores, change: NDArray[np.bool_], labels: Numbers, confidences: NDArray[np.floating]) -> Scores:
    """Scores in which the changed units have the new label, at that confidence, and the old one has the rest."""
    new, rows = scores.copy(), np.flatnonzero(change & (labels != scores.argmax(1)))
    share = np.clip(confidences[rows], 0.51, 1)
    new[rows] = 0
    new[rows, scores[rows].argmax(1)], new[rows, labels[rows]] = 1 - share, share
    return new
