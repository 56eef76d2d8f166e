"""The U-Net. It spends about 5,500 multiplications on a cell, nearly all below full resolution."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hwstage_net.view import CHANNELS

WIDTHS = (16, 32, 48, 80)
FEATURES = 12
CLASSES = 5


def _convolution(inputs: int, outputs: int, size: int = 3, stride: int = 1) -> nn.Sequential:
    padding = (size - 1) // 2
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class _Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.body = nn.Sequential(_convolution(width, width), _convolution(width, width)[:2])

    def forward(self, x: Tensor) -> Tensor:
        return functional.relu(x + self.body(x))


class Features(nn.Module):
    """From an image [batch, CHANNELS, height, width] to `FEATURES` numbers for each wanted cell."""

    def __init__(self) -> None:
        super().__init__()
        half, quarter, eighth, sixteenth = WIDTHS
        self.down = nn.ModuleList(
            [
                nn.Sequential(_convolution(CHANNELS, half, 4, 2), _convolution(half, half)),
                nn.Sequential(_convolution(half, quarter, 3, 2), _convolution(quarter, quarter)),
                nn.Sequential(_convolution(quarter, eighth, 3, 2), _Residual(eighth)),
                nn.Sequential(_convolution(eighth, sixteenth, 3, 2), _Residual(sixteenth), _Residual(sixteenth)),
            ]
        )
        steps = [(sixteenth, eighth), (eighth, quarter), (quarter, half)]
        self.narrow = nn.ModuleList(nn.Conv2d(coarse, fine, 1, bias=False) for coarse, fine in steps)
        self.up = nn.ModuleList(_convolution(fine, fine) for _, fine in steps)
        # At a quarter of the resolution a glyph is four cells high: here crossings are taken apart.
        self.up[1].append(_Residual(quarter))
        self.cells = nn.Sequential(nn.Linear(2 * half, 48), nn.ReLU(inplace=True), nn.Linear(48, 4 * FEATURES))

    def forward(self, image: Tensor, blocks: Tensor, cells: Tensor) -> Tensor:
        """`blocks` and `cells` are those of `view.block_indices`, with the batch stacked by rows."""
        x, skips = image, []
        for stage in self.down:
            x = stage(x)
            skips.append(x)
        for narrow, stage, skip in zip(self.narrow, self.up, reversed(skips[:-1]), strict=True):
            x = stage(functional.interpolate(narrow(x), scale_factor=2.0) + skip)
        # The first stage still knows which of a block's four cells an edge runs through.
        rows = [part.permute(0, 2, 3, 1).reshape(-1, WIDTHS[0]).index_select(0, blocks) for part in (x, skips[0])]
        features: Tensor = self.cells(torch.cat(rows, 1))
        return features.reshape(-1, FEATURES).index_select(0, cells)


class Network(nn.Module):
    """The features, and the linear head that the recipe's classifier starts from."""

    def __init__(self) -> None:
        super().__init__()
        self.features = Features()
        self.head = nn.Linear(FEATURES, CLASSES)

    def forward(self, image: Tensor, blocks: Tensor, cells: Tensor) -> Tensor:
        logits: Tensor = self.head(self.features(image, blocks, cells))
        return logits
