"""A small cursive hand, as paths of a pen, so that the sample page needs no scan and no font."""

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

# The points that the pen passes, in tenths of the x-height, from the letter's own left and the baseline.
_BOWL = "7,9 4,10 1,6 1,1 4,1 7,6"
_LETTERS = {
    "a": f"{_BOWL} 8,10 7,4 9,0",
    "c": "5,10 7,9 4,10 1,6 2,1 6,0",
    "d": f"{_BOWL} 9,20 8,12 7,3 10,0",
    "e": "4,5 6,9 4,10 1,6 2,1 6,0",
    "g": f"{_BOWL} 8,10 7,0 5,-9 1,-10 2,-5 8,0",
    "h": "4,12 5,20 2,19 1,9 1,0 3,7 7,10 8,4 9,0",
    "i": "2,7 3,10 2,4 4,0",
    "l": "4,11 5,19 3,21 1,12 2,2 5,0",
    "m": "1,10 2,6 1,0 4,8 7,9 7,0 10,8 13,9 13,3 15,0",
    "n": "1,10 2,6 1,0 4,8 7,9 7,3 9,0",
    "o": "5,10 1,7 1,1 5,0 8,5 6,10 4,8 9,7",
    "p": "2,10 2,3 1,-10 2,3 6,10 9,6 6,1 3,1 9,0",
    "r": "1,8 2,11 3,9 6,9 5,4 7,0",
    "s": "3,8 4,11 6,5 6,1 2,0 3,1 8,1",
    "t": "3,11 4,18 3,10 2,3 4,0 5,3 0,11 8,12",
    "u": "2,10 1,4 3,0 7,5 8,10 7,3 10,0",
    "y": "2,10 1,4 3,0 7,5 8,10 7,0 5,-9 1,-10 2,-5 8,0",
    "A": "-3,-2 5,12 12,27 14,26 14,10 15,-1 13,5 2,9 6,13 18,8",
    "M": "-2,-2 3,14 7,27 8,14 9,3 15,18 20,27 20,12 21,0",
    "L": "0,14 10,19 14,27 9,27 6,12 2,0 -3,0 -1,3 9,-1 14,0",
}
_FINE = 3  # drawn this many times larger, then reduced


def write(
    shape: tuple[int, int], text: str, start: tuple[float, float], size: float, degrees: float, rng: np.random.Generator
) -> NDArray[np.float32]:
    """A layer of that shape, from 0 to 1, with the text written from `start` at an x-height of `size`."""
    paths, x = [], 0.0
    for word in text.split():
        points = [np.array([[x - 2, 2.0]])]
        for letter in word:
            own = np.array([pair.split(",") for pair in _LETTERS[letter].split()], float) * rng.uniform(0.85, 1.15, 2)
            points.append(own + rng.normal(0, 0.35, own.shape) + (x, rng.normal(0, 0.6)))
            x += own[-1, 0] + rng.uniform(2, 4)
        knots = np.vstack([*points, [x + 3, 4]])
        along = np.append(0, np.cumsum(np.hypot(*np.diff(knots, axis=0).T) ** 0.5))
        path = CubicSpline(along, knots, bc_type="natural")(np.arange(0, along[-1], 0.25))
        path = (path[:, 0] + 0.3 * path[:, 1] - 1j * path[:, 1]) * size / 10 * np.exp(
            -1j * np.radians(degrees)
        ) + complex(*start)
        paths.append(np.column_stack([path.real, path.imag]))
        x += 13
    corner = np.floor(np.vstack(paths).min(0) - size).clip(0).astype(int)
    width, height = np.minimum(np.ceil(np.vstack(paths).max(0) + size).astype(int), shape[::-1]) - corner
    canvas = np.zeros((height * _FINE, width * _FINE), np.uint8)
    for path in paths:
        fine = ((path - corner) * _FINE).astype(np.int32)
        for at in range(0, len(fine) - 1, 3):
            force = (
                0.85 + 0.15 * np.tanh((fine[min(at + 3, len(fine) - 1), 1] - fine[at, 1]) / 4) + rng.normal(0, 0.04)
            )  # down-strokes press harder
            cv2.polylines(
                canvas, [fine[at : at + 4]], False, min(255, 255 * force), max(1, round(0.14 * size * force * _FINE))
            )
    layer = np.zeros(shape, np.float32)
    layer[corner[1] : corner[1] + height, corner[0] : corner[0] + width] = (
        cv2.resize(canvas, (width, height), interpolation=cv2.INTER_AREA) / 255
    )
    return layer
