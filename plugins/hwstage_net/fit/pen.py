"""Pen strokes that the corpus has too few of: flourishes, rings, underlines and ticks."""

import cv2
import numpy as np
from numpy.typing import NDArray

from hwstage_net.fit.layers import Floats, Rng, log_uniform, smooth_noise, weighted

Path = NDArray[np.complex128]
_STEPS = 360


def _wander(rng: Rng, knots: int) -> NDArray[np.float64]:
    """A smooth random course of about unit spread."""
    return cv2.resize(rng.standard_normal((1, knots)), (_STEPS, 1), interpolation=cv2.INTER_CUBIC)[0]


def _signature(rng: Rng) -> Path:
    """Hollerbach's model: two oscillations whose size and phase drift, carried along the line."""
    turns = rng.uniform(2, 9)
    along = np.linspace(0, 1, _STEPS)
    phase = 2 * np.pi * turns * along + 0.7 * _wander(rng, 9)
    size = np.exp(0.65 * _wander(rng, int(turns) + 3)) * (1 + rng.uniform(0, 2) * np.exp(-7 * along))
    x = turns * rng.uniform(0.6, 1.7) * along + rng.uniform(0.3, 0.9) * size * np.cos(phase + _wander(rng, 6))
    y = size * np.sin(phase) + 0.4 * _wander(rng, 5)
    x += rng.uniform(0, 7) * along**8 * rng.choice([-1, 0, 1])  # the closing sweep
    return np.asarray(x - rng.uniform(0, 0.9) * y + 1j * y)


def _ring(rng: Rng) -> Path:
    angle = rng.uniform(0, 7) + np.linspace(0, rng.uniform(5.8, 8.5), _STEPS)
    radius = 1 + 0.09 * _wander(rng, 6) + np.linspace(0, rng.uniform(-0.3, 0.3), _STEPS)
    return np.asarray(radius * (rng.uniform(1.2, 4) * np.cos(angle) + 1j * rng.uniform(1, 1.6) * np.sin(angle)))


def _underline(rng: Rng) -> Path:
    along = np.linspace(-1, 1, _STEPS)
    y = 0.12 * _wander(rng, 7) + rng.normal(0, 0.25) * along**2 + rng.normal(0, 0.3) * along**15
    return np.asarray(rng.uniform(2, 6) * along + 1j * y)


def _tick(rng: Rng) -> Path:
    along = np.linspace(-rng.uniform(0.3, 0.7), rng.uniform(0.9, 2), _STEPS)
    return np.asarray(along - 1j * rng.uniform(0.9, 1.8) * np.hypot(along, 0.06) ** 0.85 + 0.03 * _wander(rng, 5))


def pen_stroke(rng: Rng, size: int, centre: NDArray[np.float64], text_height: float) -> Floats:
    """One mark on a square layer, with the changing width and pressure of a real pen."""
    shape = weighted(rng, {_signature: 6.0, _ring: 1.3, _underline: 1.3, _tick: 1.0})
    path = shape(rng)
    path = (path - path.mean()) * text_height * log_uniform(rng, 0.8, 2.2 if shape is _signature else 1.4)
    path = path * np.exp(1j * rng.normal(0, 0.12)) + complex(*centre)
    points = np.column_stack([path.real, path.imag]) * 2 * 16  # drawn at twice the size, in 1/16 pixels
    pressure = 1 + 0.2 * _wander(rng, 24)
    pressure *= np.minimum(1, np.linspace(12, 0.4, _STEPS))
    width = 2 * text_height * log_uniform(rng, 0.06, 0.24)
    canvas = np.zeros((2 * size, 2 * size), np.uint8)
    for start in range(0, _STEPS - 1, 6):
        force = max(0.3, pressure[start])
        piece = points[start : start + 7].astype(np.int32)
        cv2.polylines(canvas, [piece], False, min(255, 240 * force), max(1, round(width * force)), cv2.LINE_8, 4)
    layer = cv2.resize(canvas, (size, size), interpolation=cv2.INTER_AREA).astype(np.float32) / 255
    return layer * np.clip(1 + rng.uniform(0, 0.2) * smooth_noise(rng, layer.shape, 2.5), 0, 1)
