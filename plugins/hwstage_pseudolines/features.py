"""The 137 features of a pseudo-word: section II.B of the paper."""

from collections.abc import Iterator
from functools import cache
from itertools import islice

import cv2
import numpy as np
from numpy.typing import NDArray

from hwstage import Featurizer, Page, Units

Columns = Iterator[tuple[str, NDArray[np.floating]]]
Mask = NDArray[np.bool_]
_HEIGHT, _WIDTH = 32, 128
_BATCH = 512
_DIRECTIONS = {"across": (0, 1), "down": (1, 0), "falling": (1, 1), "rising": (-1, 1)}
_WAVELENGTHS, _ORIENTATIONS = (3, 6, 12, 24), 8
_MEASURED = (
    *(f"structure_{name}" for name in ("width", "height", "aspect", "density", "area")),
    "structure_components", "structure_components_per_height",
    *(f"structure_component_{name}" for name in ("height", "height_spread", "width", "foot_spread")),
    "structure_stroke", "structure_stroke_to_height",
    *(f"hu_{number}" for number in range(1, 8)),
)  # fmt: skip


class WordFeatures(Featurizer):
    """137 features of a word: structure, projections, pixel distribution, crossings, co-occurrence, Gabor, Hu.

    The paper gives the number and cites the families, from Zheng, da Silva and Kandan, but lists no
    feature. These are each family's usual ones. Sizes are in text heights; texture is measured on the
    word scaled to 32 rows, of which a long word gives its middle 128 columns.
    """

    accepts = ("component", "word", "line")

    @property
    def feature_names(self) -> list[str]:
        return [*_MEASURED, *(name for name, _ in _textures(np.zeros((1, _HEIGHT, _WIDTH), np.float32), np.ones(1)))]

    def transform(self, page: Page, units: Units) -> NDArray[np.float32]:
        masks, blocks = units.masks(), []
        while batch := list(islice(masks, _BATCH)):
            scaled, widths = np.zeros((len(batch), _HEIGHT, _WIDTH), np.float32), np.zeros(len(batch))
            for number, mask in enumerate(batch):
                word = _scaled(mask)
                scaled[number, :, : word.shape[1]], widths[number] = word, word.shape[1]
            measured = np.array([_measure(mask, page.text_height) for mask in batch])
            blocks.append(np.column_stack([measured, *(column for _, column in _textures(scaled, widths))]))
        return np.vstack(blocks).astype(np.float32)


def _scaled(mask: Mask) -> NDArray[np.float32]:
    spare = max(0, mask.shape[1] - len(mask) * _WIDTH // _HEIGHT)
    middle = mask[:, spare // 2 : mask.shape[1] - (spare - spare // 2)].astype(np.float32)
    width = max(1, round(middle.shape[1] * _HEIGHT / len(mask)))
    return cv2.resize(
        middle, (width, _HEIGHT), interpolation=cv2.INTER_AREA if len(mask) > _HEIGHT else cv2.INTER_LINEAR
    )


def _measure(mask: Mask, size: float) -> list[float]:
    height, width = mask.shape
    pixels = mask.view(np.uint8)
    stats = cv2.connectedComponentsWithStats(pixels)[2][1:]
    stats = stats if len(stats) else np.ones((1, 5), int)
    area = int(stats[:, 4].sum())
    tops, widths, heights = stats[stats[:, 3] * 3 >= stats[:, 3].max(), 1:4].T / height
    stroke = 2 * area / (np.count_nonzero(mask[1:] != mask[:-1]) + np.count_nonzero(mask[:, 1:] != mask[:, :-1]) + 4)
    hu = cv2.HuMoments(cv2.moments(pixels, binaryImage=True)).ravel()
    return [
        *np.log([width / size, height / size, width / height]), area / mask.size, np.log(area / size**2),
        np.log(len(stats)), np.log(len(heights) * height / width),
        heights.mean(), heights.std(), np.log(widths.mean()), (tops + heights).std(),
        np.log(stroke / size), np.log(stroke / height),
        *np.log(np.abs(hu) + 1e-12),
    ]  # fmt: skip


def _textures(words: NDArray[np.float32], widths: NDArray[np.float64]) -> Columns:
    black = words > 0.45
    inside = np.arange(_WIDTH) < widths[:, None]
    yield from _projections(words, black, inside)
    yield from _distribution(words, black, widths)
    yield from _crossings(black, widths, inside)
    yield from _cooccurrence(black)
    yield from _gabor(words)


def _mean(values: NDArray[np.number], where: Mask) -> NDArray[np.float64]:
    return (values * where).sum(1) / np.maximum(where.sum(1), 1)


def _projections(words: NDArray[np.float32], black: Mask, inside: Mask) -> Columns:
    rows, columns = words.sum(2), words.sum(1)
    rows /= rows.mean(1, keepdims=True) + 1e-6
    columns /= _mean(columns, inside)[:, None] + 1e-6
    for band, values in enumerate(rows.reshape(len(rows), 16, -1).mean(2).T):
        yield f"projection_row_{band}", values
    yield "projection_row_spread", rows.std(1)
    yield "projection_row_step", np.abs(np.diff(rows)).max(1)
    yield "projection_column_spread", np.sqrt(_mean((columns - 1) ** 2, inside))
    yield "projection_column_step", _mean(np.abs(np.diff(columns)), inside[:, 1:])
    inked = black.max(1)
    for name, depth in (("upper", black.argmax(1)), ("lower", black[:, ::-1].argmax(1))):
        places = np.arange(len(depth))[:, None] * _HEIGHT + depth
        histogram = np.bincount(places[inked], minlength=len(depth) * _HEIGHT).reshape(-1, _HEIGHT)
        yield f"projection_{name}_depth", _mean(depth, inked) / _HEIGHT
        yield f"projection_{name}_peak", (histogram[:, 1:] + histogram[:, :-1]).max(1) / np.maximum(inked.sum(1), 1)
        yield f"projection_{name}_flat", _mean(np.diff(depth) == 0, inked[:, 1:] & inked[:, :-1])


def _shifted_pairs(black: Mask, down: int, across: int) -> Mask:
    first = black[:, max(-down, 0) : _HEIGHT - max(down, 0), : _WIDTH - across]
    return first & black[:, max(down, 0) : _HEIGHT - max(-down, 0), across:]


def _count(mask: Mask) -> NDArray[np.float64]:
    return np.array([np.count_nonzero(word) for word in mask], float)


def _distribution(words: NDArray[np.float32], black: Mask, widths: NDArray[np.float64]) -> Columns:
    total = words.sum((1, 2)) + 1e-6
    bands = words.reshape(len(words), 4, -1, _WIDTH).sum(2)
    thirds = np.arange(_WIDTH) * 3 // widths[:, None]
    for band in range(4):
        for third in range(3):
            yield f"distribution_zone_{band}_{third}", (bands[:, band] * (thirds == third)).sum(1) / total
    yield "distribution_upper_less_lower", (bands[:, :2].sum((1, 2)) - bands[:, 2:].sum((1, 2))) / total
    yield "distribution_bottom_row", words[:, -1].sum(1) / widths
    for name, edges in (
        ("upright", black[:, :, 1:] != black[:, :, :-1]),
        ("level", (black[:, 1:] != black[:, :-1]).transpose(0, 2, 1)),
    ):
        runs = edges
        for length in (1, 2, 3):  # what is left are runs of seven
            runs = runs[:, length:] & runs[:, :-length]
        yield f"distribution_{name}_edges", _count(runs) / (_count(edges) + 1)


def _crossings(black: Mask, widths: NDArray[np.float64], inside: Mask) -> Columns:
    along = ((black[:, :, 1:] & ~black[:, :, :-1]).sum(2) + black[:, :, 0]) * _HEIGHT / widths[:, None]
    down = (black[:, 1:] & ~black[:, :-1]).sum(1) + black[:, 0]
    for count in range(5):
        yield f"crossings_row_{count}", (np.minimum(along, 4).astype(int) == count).mean(1)
        yield f"crossings_column_{count}", _mean(np.minimum(down, 4) == count, inside)
    yield "crossings_row_mean", np.log1p(along.mean(1))
    yield "crossings_column_mean", _mean(down, inside)


def _cooccurrence(black: Mask) -> Columns:
    total = _count(black) + 1
    for name, (down, across) in _DIRECTIONS.items():
        for distance in (1, 2, 4, 8):
            yield (
                f"cooccurrence_{name}_{distance}",
                _count(_shifted_pairs(black, down * distance, across * distance)) / total,
            )
    bits = black.view(np.uint8)
    grams = bits[:, :-1, :-1] + 2 * bits[:, :-1, 1:] + 4 * bits[:, 1:, :-1] + 8 * bits[:, 1:, 1:]
    counts = np.array([np.bincount(word.ravel(), minlength=16) for word in grams])
    for pattern in range(1, 16):
        yield f"cooccurrence_gram_{pattern:04b}", np.sqrt(counts[:, pattern] / (counts[:, 1:].sum(1) + 1))


@cache
def _gabor_bank() -> NDArray[np.float32]:
    """The squared transfer function of each filter, [frequencies, filters]."""
    down, across = np.meshgrid(np.fft.fftfreq(_HEIGHT), np.fft.rfftfreq(_WIDTH), indexing="ij")
    bank = [
        sum(
            np.exp(
                -((across - sign * np.cos(angle) / wave) ** 2 + (down - sign * np.sin(angle) / wave) ** 2)
                * (3.5 * wave) ** 2
            )
            for sign in (1, -1)
        )
        for wave in _WAVELENGTHS
        for angle in np.arange(_ORIENTATIONS) * np.pi / _ORIENTATIONS
    ]
    return np.reshape(bank, (len(bank), -1)).T.astype(np.float32)


def _gabor(words: NDArray[np.float32]) -> Columns:
    """By Parseval's theorem, the energy of every filter's response comes from one transform of the word."""
    from scipy.fft import rfft2

    power = np.abs(rfft2(words)).reshape(len(words), -1) ** 2
    energies = (power @ _gabor_bank() + 1e-3) / (power[:, 1:].sum(1, keepdims=True) + 1)
    names = (f"gabor_{wave}_{180 * turn // _ORIENTATIONS}" for wave in _WAVELENGTHS for turn in range(_ORIENTATIONS))
    yield from zip(names, np.log(energies + 1e-5).T, strict=True)
