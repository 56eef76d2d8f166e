"""Zernike moments: equation 1 of the paper."""

from functools import cache
from math import factorial

import numpy as np
from numpy.typing import NDArray


def orders(highest: int) -> list[tuple[int, int]]:
    """Each order p with each repetition q ≥ 0 that it allows."""
    return [(p, q) for p in range(highest + 1) for q in range(p % 2, p + 1, 2)]


def polynomial(p: int, q: int, radius: NDArray[np.float64], angle: NDArray[np.float64]) -> NDArray[np.complex128]:
    radial = sum(
        (-1) ** s
        * factorial(p - s)
        / (factorial(s) * factorial((p + q) // 2 - s) * factorial((p - q) // 2 - s))
        * radius ** (p - 2 * s)
        for s in range((p - q) // 2 + 1)
    )
    return radial * np.exp(1j * q * angle)


@cache
def _basis(side: int, highest: int) -> NDArray[np.complex64]:
    """[pixels, moments], for a square inscribed in the unit disc, so that no corner of a word is lost."""
    axis = (np.arange(side) + 0.5 - side / 2) * np.sqrt(2) / side
    points = (axis[None, :] - 1j * axis[:, None]).ravel()
    pixel = 2 / side**2
    columns = [
        (p + 1) / np.pi * polynomial(p, q, np.abs(points), np.angle(points)).conj() * pixel for p, q in orders(highest)
    ]
    return np.column_stack(columns).astype(np.complex64)


def moments(images: NDArray[np.floating], highest: int) -> NDArray[np.complex64]:
    """[images, moments] in the order of `orders`, for square images."""
    basis = _basis(images.shape[1], highest)
    return (images.reshape(len(images), -1).astype(np.float32) @ basis.view(np.float32)).view(np.complex64)
