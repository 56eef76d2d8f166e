"""Whether a real page gives the same handwriting in another encoding, and at half or twice the size."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import numpy as np
from PIL import Image

import hwstage
from harness import SETS, dev_pages, shared_option, table
from hwstage import Label


def saved_as(file_format: str, **options: Any) -> Callable[[Image.Image], Image.Image]:
    def again(image: Image.Image) -> Image.Image:
        buffer = io.BytesIO()
        image.save(buffer, file_format, **options)
        return Image.open(buffer)

    return again


def scaled(factor: float) -> Callable[[Image.Image], Image.Image]:
    return lambda image: image.resize(
        (round(image.width * factor), round(image.height * factor)), Image.Resampling.LANCZOS
    )


CHANGES = {
    "JPEG at quality 75": saved_as("JPEG", quality=75),
    "WebP at quality 80": saved_as("WEBP", quality=80),
    "a palette of 256": lambda image: image.convert("RGB").quantize(256),
    "half the size": scaled(0.5),
    "twice the size": scaled(2),
}


def pen(image: Image.Image) -> Image.Image:
    return Image.fromarray(np.isin(hwstage.separate(image).labels, (Label.HANDWRITING, Label.BOTH)).astype(np.float32))


def iou(first: Image.Image, second: Image.Image) -> float:
    """At the smaller of the two sizes."""
    size = min(first.size, second.size)
    one, other = (np.asarray(mask.resize(size, Image.Resampling.BOX)) >= 0.5 for mask in (first, second))
    return float((one & other).sum() / (one | other).sum())


@click.command(help=__doc__)
@shared_option
def main(shared: Path) -> None:
    found: dict[str, list[float]] = {name: [] for name in CHANGES}
    for path in (path for name in SETS if name != "printed" for path in dev_pages(shared, name)[2::5]):
        image = Image.open(path)
        if (plain := pen(image)).getbbox():
            for name, change in CHANGES.items():
                found[name].append(iou(plain, pen(change(image if image.mode == "RGB" else image.convert("L")))))
    table(
        "IoU of the handwriting with that of the page as it is",
        ["", "pages", "median", "least"],
        ([name, len(values), float(np.median(values)), min(values)] for name, values in found.items()),
    )


if __name__ == "__main__":
    main()
