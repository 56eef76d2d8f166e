"""Skew by the Wigner-Ville distribution of the horizontal histogram: section 2.1 of the paper."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_POINTS, _BINS = 6000, 192


@cache
def _lags(length: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Indices n + m and n - m, with `length`, where a zero is put, for those outside the signal."""
    times, lags = np.arange(length)[:, None], np.arange(length // 2 + 1)
    return np.minimum(times + lags, length), np.where(times >= lags, times - lags, length)


def wigner_ville(signal: NDArray[np.number]) -> Floats:
    """[times, frequencies] for the analytic signal, less its mean. Column k is the frequency k / (2 length)."""
    length = len(signal)
    spectrum = 2 * np.fft.rfft(signal)
    spectrum[0] = 0
    analytic = np.append(np.fft.ifft(spectrum, length), 0)
    ahead, behind = _lags(length)
    return np.fft.hfft(analytic[ahead] * analytic[behind].conj(), length, axis=1)


def levelled(x: Floats, y: Floats, degrees: float) -> tuple[Floats, Floats]:
    """The points, turned so that lines which rise to the right by that angle lie level. y points down."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return x * cos - y * sin, x * sin + y * cos


def estimate_skew(x: Floats, y: Floats, pitch: float, steps: tuple[float, ...], reach: float) -> float:
    """The angle, within `reach` degrees, at which the points' histogram has the most intense distribution.

    Args:
        x: Of the ink's pixels.
        y: Likewise.
        pitch: The height of a bin of the histogram, unless there would be too many.
        steps: In degrees. Each search is finer, around the best of the one before.
        reach: The greatest angle of the first.
    """
    chosen = np.random.default_rng(0).integers(len(x), size=_POINTS) if len(x) > _POINTS else slice(None)
    x, y = x[chosen] - x.mean(), y[chosen] - y.mean()
    half = np.abs(y).max() + np.abs(x).max() * np.sin(np.radians(reach)) + 2 * pitch
    pitch = max(pitch, 2 * half / _BINS)
    length = 16 * int(half / pitch / 8 + 1)

    def intensity(degrees: float) -> float:
        place = (levelled(x, y, degrees)[1] / pitch + length / 2).clip(0, length - 1.001)
        low = place.astype(int)  # shared between two bins, or the pixel grid would favour no skew
        return float(
            wigner_ville(np.bincount(low, 1 + low - place, length) + np.bincount(low + 1, place - low, length)).max()
        )

    best = 0.0
    for step in steps:
        offsets = step * np.arange(-round(reach / step), round(reach / step) + 1)
        best, reach = max(sorted(best + offsets, key=abs), key=intensity), step * 0.6
    return float(best)
