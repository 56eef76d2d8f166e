"""The fit itself: one process to a core, each on its own composites, with checkpoints."""

import os
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor, distributed
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from hwstage_net.fit.composites import CROP, Crop, Stock, composite
from hwstage_net.fit.layers import ANY, BOTH, HAND, LOOSE, PHOTO, PRINT
from hwstage_net.fit.network import CLASSES, Network
from hwstage_net.fit.optimiser import Muon
from hwstage_net.view import block_indices

BATCH = 8
PROCESSES = 2
_RATES = (0.012, 0.002)  # Muon's and AdamW's
_WARM_UP = 100
_COOLING = 0.55  # the last share of the steps, over which the rates fall to nothing


def _weights(crop: Crop) -> np.ndarray:
    """How much each cell counts. Crossings count most: they are where OCR breaks."""
    allowed = crop.allowed & ANY
    reach = np.ones((7, 7), np.uint8)
    near_pen = cv2.dilate(((allowed == HAND) | (allowed == BOTH)).view(np.uint8), reach) > 0
    near_print = cv2.dilate(((allowed == PRINT) | (allowed == BOTH)).view(np.uint8), reach) > 0
    weights = np.where(near_pen & near_print, 3.5, 1).astype(np.float32)
    weights[allowed == PHOTO] = 0.35
    weights *= 0.35 + np.minimum(crop.image[0], 0.65)
    # A crop with one short word is worth nearly as much as a crop full of them.
    return weights / np.sqrt(np.count_nonzero(allowed) + 500)


def batch(crops: list[Crop]) -> tuple[tuple[Tensor, Tensor, Tensor], Tensor, Tensor]:
    """The network's inputs, and the allowed classes and weight of each cell that has a label."""
    allowed = np.concatenate([crop.allowed for crop in crops])
    rows, columns = np.nonzero((allowed != 0) & (allowed & ANY != ANY))
    blocks, cells = block_indices(rows, columns, (len(crops) * CROP, CROP))
    images = torch.from_numpy(np.stack([crop.image for crop in crops])).contiguous(memory_format=torch.channels_last)
    weights = np.concatenate([_weights(crop) for crop in crops])[rows, columns].astype(np.float32)
    inputs = (images, torch.from_numpy(blocks), torch.from_numpy(cells))
    return inputs, torch.from_numpy(allowed[rows, columns]), torch.from_numpy(weights)


def loss_of(logits: Tensor, allowed: Tensor, weights: Tensor) -> Tensor:
    """Cross-entropy of the allowed set of classes, and again of "lift or keep", which is what counts.

    A loose label gets the generalised cross-entropy of Zhang and Sabuncu (2018). Its pull fades as
    the network grows sure of the opposite, so print inside a signature's box is not learnt as pen.
    """
    chances = logits.T.contiguous().softmax(0)
    bits = (allowed[None] >> torch.arange(CLASSES, dtype=torch.uint8)[:, None]) & 1
    right = (chances * bits).sum(0) + 1e-6
    lifted = chances[1]
    action = torch.where(allowed & ANY == HAND, lifted, torch.where(bits[1] == 0, 1 - lifted, 1)) + 1e-6
    exact = -0.5 * right.log() - action.log()
    return (torch.where(allowed & LOOSE > 0, 1.5 * (1 - right**0.6) / 0.6, exact) * weights).sum() / (50 * BATCH)


def _work(rank: int, stock: Stock, folder: Path, steps: int, seed: int) -> None:
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo")
    distributed.init_process_group("gloo", (folder / "meeting").resolve().as_uri(), rank=rank, world_size=PROCESSES)
    network = Network().to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.995), use_buffers=True)
    parameters = list(network.parameters())
    kernels = [p for p in parameters if p.ndim == 4]
    optimisers = [
        Muon(kernels, _RATES[0], weight_decay=0.03),
        torch.optim.AdamW([p for p in parameters if p.ndim != 4], _RATES[1], (0.9, 0.98), weight_decay=0.01),
    ]
    parts = {"network": network, "average": average, "muon": optimisers[0], "adam": optimisers[1]}
    checkpoint, first = folder / "checkpoint.pt", 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        first = saved["step"]
        for name, part in parts.items():
            part.load_state_dict(saved[name])
    losses, started = [], time.monotonic()
    for step in range(first, steps):
        rng = np.random.default_rng([seed, step, rank])
        inputs, allowed, weights = batch([composite(rng, stock) for _ in range(BATCH)])
        loss = loss_of(network(*inputs), allowed, weights)
        gradients = torch.autograd.grad(loss, parameters)
        flat = torch.cat([gradient.reshape(-1) for gradient in gradients])
        flat /= max(1.0, float(flat.norm()) / 3)
        distributed.all_reduce(flat)
        for parameter, gradient in zip(parameters, flat.split([p.numel() for p in parameters]), strict=True):
            parameter.grad = gradient.view(parameter.shape)
        pace = min(1, (step + 1) / _WARM_UP, (1 - step / steps) / _COOLING)
        for optimiser, rate in zip(optimisers, _RATES, strict=True):
            optimiser.param_groups[0]["lr"] = rate * pace
            optimiser.step()
        if rank == 0:
            average.update_parameters(network)
            losses.append(loss.item())
            if (step + 1) % 100 == 0 or step + 1 == steps:
                state = {name: part.state_dict() for name, part in parts.items()}
                torch.save({"step": step + 1, **state}, checkpoint.with_suffix(".part"))
                checkpoint.with_suffix(".part").replace(checkpoint)
                print(
                    f"step {step + 1} of {steps}: loss {np.mean(losses):.4f}, {time.monotonic() - started:.0f} s",
                    flush=True,
                )
                losses.clear()


def fit(stock: Stock, folder: Path, steps: int, seed: int) -> None:
    """Fit until `folder/checkpoint.pt` has had `steps` steps, going on from where it stands."""
    (folder / "meeting").unlink(missing_ok=True)
    torch.multiprocessing.start_processes(_work, (stock, folder, steps, seed), PROCESSES, start_method="fork")


def fitted(folder: Path) -> Network:
    """The running average of the weights in the folder's checkpoint."""
    average = AveragedModel(Network())
    average.load_state_dict(torch.load(folder / "checkpoint.pt")["average"])
    assert isinstance(average.module, Network)
    return average.module.eval()
