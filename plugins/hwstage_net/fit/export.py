"""From the fitted network to the recipe's model: ONNX, and a head fitted on its features."""

import io
import warnings

import numpy as np
import torch
from torch import Tensor, nn

import hwstage
from hwstage_net.fit.composites import Stock, composite
from hwstage_net.fit.layers import BOTH, HAND, OTHER, PHOTO, PRINT
from hwstage_net.fit.loop import batch
from hwstage_net.fit.network import Network
from hwstage_net.view import CHANNELS

_CLASSES = (PRINT, HAND, BOTH, OTHER, PHOTO)  # in the order of `Label`, from 1
_CROPS, _CELLS_OF_A_CROP = 1600, 120


class _Exported(nn.Module):
    """The features, and the chances of pen and of print by the network's own head, which steer the second pass."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self.network = network

    def forward(self, image: Tensor, blocks: Tensor, cells: Tensor) -> tuple[Tensor, Tensor]:
        features = self.network.features(image, blocks, cells)
        chances = self.network.head(features).softmax(1)
        return features, chances[:, [1, 0]] + chances[:, 2:3]


def as_onnx(network: Network) -> bytes:
    buffer, indices = io.BytesIO(), torch.zeros(4, dtype=torch.int64)
    axes = {
        "image": {2: "height", 3: "width"},
        "blocks": {0: "blocks"},
        "cells": {0: "cells"},
        "features": {0: "cells"},
        "chances": {0: "cells"},
    }
    with warnings.catch_warnings(
        action="ignore"
    ):  # the newer exporter needs a further package, and embeds source paths
        torch.onnx.export(
            _Exported(network).eval(),
            (torch.zeros(1, CHANNELS, 64, 64), indices, indices),
            buffer,
            dynamo=False,
            input_names=["image", "blocks", "cells"],
            output_names=["features", "chances"],
            dynamic_axes=axes,
            opset_version=17,
        )
    return buffer.getvalue()


@torch.no_grad()
def _examples(network: Network, stock: Stock, seed: int, crops: int) -> tuple[np.ndarray, np.ndarray]:
    rng, rows, labels = np.random.default_rng([seed, 1 << 30]), [], []
    for _ in range(crops):
        inputs, allowed, weights = batch([composite(rng, stock)])
        exact = np.flatnonzero(np.isin(allowed.numpy(), _CLASSES))
        if len(exact):
            chances = weights.numpy()[exact].astype(float)
            chosen = rng.choice(exact, min(len(exact), _CELLS_OF_A_CROP), p=chances / chances.sum())
            rows.append(network.features(*inputs).numpy()[chosen])
            labels.append(np.searchsorted(_CLASSES, allowed.numpy()[chosen]) + 1)
    return np.vstack(rows), np.concatenate(labels)


def as_model(network: Network, stock: Stock, seed: int, crops: int = _CROPS) -> hwstage.Model:
    recipe = hwstage.load_recipe("net", settings={"classifier.random_state": seed})
    recipe.featurizers[0].network_ = as_onnx(network)
    features, labels = _examples(network, stock, seed, crops)
    recipe.classifier.fit(features, labels)
    sets = {*stock.sources.prints, *stock.sources.hands, *stock.sources.mixed} - {"rendered"}
    sources = [
        f"composites of the sets {', '.join(sorted(sets))}, and of rendered print; docs/model-card.md credits each"
    ]
    examples = {hwstage.Label(label).name.lower(): int((labels == label).sum()) for label in np.unique(labels)}
    return hwstage.Model(recipe, {"sources": sources, "seed": seed, "examples": examples})
