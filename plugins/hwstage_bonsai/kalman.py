"""Follow the dark ridges of a small image from left to right, each with a Kalman filter."""

import numpy as np
from numpy.typing import NDArray

_STEP = np.array([[1.0, 1.0], [0.0, 1.0]])  # the state is a line's row, and its slope
_DRIFT = np.diag([0.004, 0.0002])
_START = np.diag([0.1, 0.006])
_NOISE = 0.1  # the variance of a measured row
_GATE = 0.9  # rows: the lines of dense print are little more than twice this apart
_FAINTEST = 0.04


def ridges(image: NDArray[np.float32]) -> list[NDArray[np.float64]]:
    """For each column, the rows of its local maxima, to a fraction of a row."""
    padded = np.pad(image, [(1, 1), (0, 0)]).T
    above, below = padded[:, :-2], padded[:, 2:]
    columns, rows = np.nonzero((above < image.T) & (below <= image.T) & (image.T > _FAINTEST))
    before, peak, after = above[columns, rows], image[rows, columns], below[columns, rows]
    exact = rows + 0.5 * (after - before) / (2 * peak - before - after)  # the top of the parabola
    return np.split(exact, np.searchsorted(columns, np.arange(1, image.shape[1])))


def track(image: NDArray[np.float32], patience: int = 2) -> list[tuple[NDArray[np.intp], NDArray[np.float64]]]:
    """For each column, the segments that pass through it and their filtered rows, in order of row.

    A segment coasts on its prediction over `patience` columns without a ridge, as between two words.
    """
    names, missed = np.zeros(0, np.intp), np.zeros(0, np.intp)
    states, covariances, count, passing = np.zeros((0, 2)), np.zeros((0, 2, 2)), 0, []
    for seen in ridges(image):
        states, covariances, missed = states @ _STEP.T, _STEP @ covariances @ _STEP.T + _DRIFT, missed + 1
        unclaimed = np.ones(len(seen), bool)
        if len(seen) and len(names):
            nearest = np.searchsorted((seen[1:] + seen[:-1]) / 2, states[:, 0])
            innovation = seen[nearest] - states[:, 0]
            order = np.argsort(np.abs(innovation), kind="stable")
            order = order[np.abs(innovation[order]) < _GATE]
            winners = order[np.unique(nearest[order], return_index=True)[1]]
            gain = covariances[winners, :, 0] / (covariances[winners, :1, 0] + _NOISE)
            states[winners] += gain * innovation[winners, None]
            covariances[winners] -= gain[:, :, None] * covariances[winners, :1, :]
            missed[winners], unclaimed[nearest[winners]] = 0, False
        alive, fresh = missed <= patience, seen[unclaimed]
        names, missed = np.append(names[alive], count + np.arange(len(fresh))), np.pad(missed[alive], (0, len(fresh)))
        states = np.vstack([states[alive], np.column_stack([fresh, 0 * fresh])])
        covariances = np.concatenate([covariances[alive], np.tile(_START, (len(fresh), 1, 1))])
        count += len(fresh)
        order = np.argsort(states[:, 0])
        passing.append((names[order], states[order, 0]))
    return passing
