"""The network as a featurizer, run by onnxruntime."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import cv2
import numpy as np
from numpy.typing import NDArray

import hwstage
from hwstage import Example, Featurizer, Page, Units
from hwstage_net.tiles import TILE, rectangles
from hwstage_net.view import STRIDE, TEXT_HEIGHT, block_indices, ink_view, network_input, resampled

Indices = NDArray[np.int32]
Floats = NDArray[np.float32]
_HALO = 2 * TEXT_HEIGHT  # context beyond two glyphs seldom changes a label


class Net(Featurizer):
    """A dozen numbers for each cell from a fully convolutional network.

    A first pass sees the whole page at half the scale, for a quarter of the cost. Only where that
    suspects a pen among print, or on a page of print, does a second pass look at the full scale.

    Args:
        suspicion: A tile gets the second pass if the first finds this many cells of handwriting in it.
            With 0, every tile does.

    Attributes:
        network_: The ONNX file. Each model keeps its own, as its head is fitted to just that one.
    """

    network_: bytes

    def __init__(self, suspicion: float = 8.0) -> None:
        self.suspicion = suspicion

    def fit(self, examples: Sequence[Example]) -> Self:
        """Take the shipped network. Fitting a new one needs PyTorch: see docs/model-card.md."""
        if not hasattr(self, "network_"):
            self.network_ = hwstage.load_model("net").recipe.featurizers[0].network_
        return self

    @cached_property
    def _session(self) -> Any:
        import onnxruntime

        # ONNX can keep a tensor in another file, under the key "location". A model may name no file.
        if b"location" in self.network_:
            raise ValueError("its network refers to another file")
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = hwstage.thread_count(), 4
        options.enable_mem_pattern = False  # it would plan, and keep, memory for each size of tile
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        options.add_session_config_entry("session.load_model_format", "ONNX")
        return onnxruntime.InferenceSession(self.network_, options, providers=["CPUExecutionProvider"])

    @property
    def feature_names(self) -> list[str]:
        return [f"net_{number}" for number in range(self._session.get_outputs()[0].shape[1])]

    def transform(self, page: Page, units: Units) -> Floats:
        shape = page.grid(TEXT_HEIGHT)
        return units.sample(shape, lambda rows, columns: self._features(ink_view(page, shape), rows, columns))

    def _features(self, view: NDArray[np.uint8], rows: Indices, columns: Indices) -> Floats:
        grid = (-(-view.shape[0] // TILE), -(-view.shape[1] // TILE))
        if self.suspicion > 0:
            features, suspect = self._first_pass(view, rows, columns, grid)
        else:
            features, suspect = np.empty((len(rows), len(self.feature_names)), np.float32), np.ones(grid, bool)
        for places, found, _ in self._run(view, rows, columns, _HALO, suspect):
            features[places] = found
        return features

    def _first_pass(
        self, view: NDArray[np.uint8], rows: Indices, columns: Indices, grid: tuple[int, int]
    ) -> tuple[Floats, NDArray[np.bool_]]:
        shape = (-(-view.shape[0] // 2), -(-view.shape[1] // 2))
        half = resampled(cv2.copyMakeBorder(view, 0, len(view) % 2, 0, view.shape[1] % 2, cv2.BORDER_REPLICATE), shape)
        places = (rows >> 1) * np.int32(shape[1]) + (columns >> 1)
        wanted = np.zeros(shape[0] * shape[1], bool)
        wanted[places] = True
        cells = np.flatnonzero(wanted).astype(np.int32)
        rank = np.zeros(len(wanted), np.int32)
        rank[cells] = np.arange(len(cells))
        down, across = np.divmod(cells, np.int32(shape[1]))
        features, chances = (np.empty((len(cells), width), np.float32) for width in (len(self.feature_names), 2))
        for found_at, found, guessed in self._run(half, down, across, _HALO // 2, None):
            features[found_at], chances[found_at] = found, guessed
        tiles = down // (TILE // 2) * grid[1] + across // (TILE // 2)
        return features.take(rank[places], axis=0), self._suspect(chances, tiles, grid)

    def _suspect(self, chances: Floats, tiles: Indices, grid: tuple[int, int]) -> NDArray[np.bool_]:
        """The tiles that may hold both pen and print. A page of plain handwriting needs no second look."""
        pen, printed = (
            np.bincount(tiles, chance * (chance > 0.1), grid[0] * grid[1]).reshape(grid).astype(np.float32)
            for chance in chances.T
        )
        # A stroke that is plain in one tile may run on, unseen, through the print of the next.
        has_pen = (pen >= self.suspicion) | (cv2.dilate(pen, np.ones((3, 3))) >= 5 * self.suspicion)
        # On a page of print, what looks like a pen at half the scale may be a lone digit or a formula.
        doubted = (pen >= self.suspicion) & (printed.sum() > pen.sum())
        return has_pen & (printed >= 0.5 * self.suspicion) | doubted

    def _run(
        self, view: NDArray[np.uint8], rows: Indices, columns: Indices, halo: int, allowed: NDArray[np.bool_] | None
    ) -> Iterator[tuple[NDArray[np.intp], Floats, Floats]]:
        """The allowed tiles' cells, a rectangle at a time, with their features and chances of pen and of print."""
        grid = (-(-view.shape[0] // TILE), -(-view.shape[1] // TILE))
        tiles = rows // TILE * np.int32(grid[1]) + columns // TILE
        wanted = np.zeros(grid, bool)
        wanted.ravel()[tiles] = True
        found = list(rectangles(wanted if allowed is None else wanted & allowed, halo))
        owner = np.full(grid, -1, np.int32)
        for number, (top, left, bottom, right) in enumerate(found):
            owner[top:bottom, left:right] = number
        owners = owner.ravel()[tiles]
        covered = np.flatnonzero(owners >= 0)
        covered = covered[np.argsort(owners[covered].astype(np.min_scalar_type(len(found))), kind="stable")]
        groups = np.split(covered, np.cumsum(np.bincount(owners[covered], minlength=len(found)))[:-1])
        for (top, left, bottom, right), places in zip(found, groups, strict=False):
            top, left = max(top * TILE - halo, 0), max(left * TILE - halo, 0)
            part = network_input(view[top : bottom * TILE + halo, left : right * TILE + halo])
            if part.shape[1] % STRIDE or part.shape[2] % STRIDE:
                part = np.pad(part, [(0, 0), *((0, -side % STRIDE) for side in part.shape[1:])])
            blocks, cells = block_indices(rows[places] - top, columns[places] - left, (part.shape[1], part.shape[2]))
            features, chances = self._session.run(None, {"image": part[None], "blocks": blocks, "cells": cells})
            yield places, features, chances
