"""The 25 by 25 window around a pixel, and linear features of it."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from PIL import Image

from hwstage import Example, InputError, Page, Units

SIDE = 25
Floats = NDArray[np.float32]


def scaled(page: Page, text_height: float) -> Floats:
    """The page's darkness, from 0 to 1, at that many pixels to a glyph."""
    return cv2.resize(page.darkness, page.grid(text_height)[::-1], interpolation=cv2.INTER_AREA) / np.float32(255)


def responses(
    image: Floats, weights: NDArray[np.floating], rows: NDArray[np.int32], columns: NDArray[np.int32]
) -> Floats:
    """[points, features] for weights [features, 625]. Each feature is one convolution of the whole page."""
    kernels = weights.reshape(-1, SIDE, SIDE).astype(np.float32)
    return np.column_stack(
        [cv2.filter2D(image, -1, kernel, borderType=cv2.BORDER_CONSTANT)[rows, columns] for kernel in kernels]
    )


def windows(page: Page, units: Units, text_height: float) -> Floats:
    """[units, 625]: the window around each."""
    image = scaled(page, text_height)
    view = sliding_window_view(np.pad(image, SIDE // 2), (SIDE, SIDE))
    return units.sample(
        (image.shape[0], image.shape[1]), lambda rows, columns: view[rows, columns].reshape(len(rows), -1)
    )


def sample_windows(
    examples: Sequence[Example], text_height: float, most: int, seed: int | None
) -> tuple[Floats, NDArray[np.int8], NDArray[np.intp]]:
    """Windows, their labels and their pages: equally many of each class, and no more than `most`."""
    rng, found = np.random.default_rng(seed), []
    for number, example in enumerate(examples):
        kinds = np.unique(example.labels[example.labels >= 0])
        if len(kinds):
            quota = max(10, 2 * most // len(examples))
            chosen = np.concatenate([rng.permutation(np.flatnonzero(example.labels == kind))[:quota] for kind in kinds])
            found.append(
                (
                    windows(example.page, example.units.select(chosen), text_height),
                    example.labels[chosen],
                    np.full(len(chosen), number),
                )
            )
    if sum(len(labels) for _, labels, _ in found) < 4:
        raise InputError("too little of these pages is labelled to learn features from")
    rows, labels, pages = (np.concatenate(column) for column in zip(*found, strict=True))
    kinds, counts = np.unique(labels, return_counts=True)
    each = min(most, max(counts.min(), 200))
    kept = np.concatenate([rng.permutation(np.flatnonzero(labels == kind))[:each] for kind in kinds])
    return rows[kept], labels[kept], pages[kept]


def pictures(weights: NDArray[np.floating]) -> Image.Image:
    """The features side by side, seven to a row: orange where a weight is positive, blue where negative."""
    tiles = weights.reshape(-1, SIDE, SIDE) / (np.abs(weights).max(1)[:, None, None] + 1e-12)
    colours = np.stack(
        [np.interp(tiles, (-1, 0, 1), ends) for ends in ((0, 255, 213), (114, 255, 94), (178, 255, 0))], axis=3
    )
    sheet = Image.new("RGB", (min(len(tiles), 7) * (SIDE + 1) + 1, -(-len(tiles) // 7) * (SIDE + 1) + 1), "#666666")
    for number, tile in enumerate(colours.astype(np.uint8)):
        sheet.paste(Image.fromarray(tile), (number % 7 * (SIDE + 1) + 1, number // 7 * (SIDE + 1) + 1))
    return sheet.resize((sheet.width * 5, sheet.height * 5), Image.Resampling.NEAREST)
