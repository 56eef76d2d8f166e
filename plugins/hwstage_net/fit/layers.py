"""Layers of ink, and the random draws and warps that the composites share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import cv2
import numpy as np
from numpy.typing import NDArray

Rng = np.random.Generator
Bytes = NDArray[np.uint8]
Floats = NDArray[np.float32]
_T = TypeVar("_T")

# A label is the set of classes that a pixel may have, one bit each, because real pages often say
# only "not handwriting". LOOSE marks a label from a polygon that may hold other ink too.
PRINT, HAND, BOTH, OTHER, PHOTO, LOOSE = 1, 2, 4, 8, 16, 32
NOT_HAND = PRINT | OTHER | PHOTO
ANY = PRINT | HAND | BOTH | OTHER | PHOTO

STORED_HEIGHT = 24
"""The text height, in pixels, to which larger sources are shrunk."""


@dataclass(frozen=True)
class Sheet:
    """A page or a part of one, ready to be cut from.

    Attributes:
        darkness: 255 at the core of its typical stroke.
        allowed: For each pixel, the classes that its ink may have.
        text_height: In pixels.
        spots: [n, 2], x and y of the places worth cutting around.
    """

    darkness: Bytes
    allowed: Bytes
    text_height: float
    spots: NDArray[np.int32]


def spots_of(mask: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Up to a thousand points, spread evenly over a mask's pixels."""
    points = np.argwhere(mask)[:, ::-1]
    return points[:: max(1, len(points) // 1000)].astype(np.int32)


def pick(rng: Rng, items: Sequence[Any] | NDArray[Any]) -> Any:
    return items[int(rng.integers(len(items)))]


def weighted(rng: Rng, weights: dict[_T, float]) -> _T:
    shares = np.cumsum(list(weights.values()))
    return list(weights)[int(np.searchsorted(shares, rng.random() * shares[-1]))]


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def smooth_noise(rng: Rng, shape: tuple[int, ...], grain: float) -> Floats:
    """Noise of about unit spread whose bumps are `grain` pixels wide."""
    coarse = rng.standard_normal((int(shape[0] / grain) + 2, int(shape[1] / grain) + 2), np.float32)
    return cv2.resize(coarse, (shape[1], shape[0]), interpolation=cv2.INTER_CUBIC)


def placement(
    source: Any, target: Any, scale: float, degrees: float, stretch: float = 1, shear: float = 0
) -> NDArray[np.float64]:
    """The affine map that scales and turns about the point `source`, and moves it to `target`."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    linear = scale * np.array([[cos, -sin], [sin, cos]]) @ np.array([[stretch, -shear], [0, 1]])
    return np.column_stack([linear, np.asarray(target) - linear @ np.asarray(source)])


def warped(darkness: Bytes, matrix: NDArray[np.float64], size: int) -> Floats:
    """A square layer, from 0 to 1, cut from a stored one."""
    if np.sqrt(abs(np.linalg.det(matrix[:, :2]))) < 0.7:  # bilinear sampling would skip thin strokes
        large = cv2.warpAffine(darkness, 2 * matrix, (2 * size, 2 * size))
        layer = cv2.resize(large, (size, size), interpolation=cv2.INTER_AREA)
    else:
        layer = cv2.warpAffine(darkness, matrix, (size, size))
    return layer.astype(np.float32) / 255


def reweighted(rng: Rng, layer: Floats, boldest: float) -> Floats:
    """The same strokes, thinner or bolder by up to `boldest` pixels, as another pen or press leaves them."""
    draw = rng.random()
    if draw < 0.3:
        spread = cv2.GaussianBlur(layer, (0, 0), rng.uniform(0.4, max(0.5, boldest)))
        level = float(np.percentile(spread[::3, ::3], 99.7)) + 0.1
        return np.clip((spread / level - 0.15) * rng.uniform(2, 5), 0, 1)
    if draw < 0.45:
        return np.minimum(1, 1.15 * layer ** rng.uniform(1.2, 2))
    if draw < 0.6:
        return np.clip((layer - 0.08) * rng.uniform(1.2, 2.2), 0, 1)
    return layer
