"""Gather what the composites are made of, once, and keep it in the fit's folder."""

from pathlib import Path

import joblib
import numpy as np
from tqdm import tqdm

from hwstage_net.fit import clutter, typeset
from hwstage_net.fit.composites import Stock
from hwstage_net.fit.sources import Sources

_SHEETS, _EMBLEMS, _CAPITALS = 3000, 500, 1500


def _read(corpus: Path) -> Sources:
    sources = Sources()
    for path in tqdm(sorted(corpus.glob("*/*.xml")), "reading the corpus", mininterval=5):
        sources.add(path)
    return sources


def _render(seed: int) -> Stock:
    rng = np.random.default_rng(seed)
    sheets = [typeset.rendered_print(rng) for _ in tqdm(range(_SHEETS), "rendering print", mininterval=5)]
    return Stock(
        Sources(prints={"rendered": [sheet for sheet in sheets if len(sheet.spots)]}),
        [typeset.rendered_emblem(rng) for _ in range(_EMBLEMS)],
        [typeset.rendered_capitals(rng) for _ in range(_CAPITALS)],
        clutter.photographs(),
    )


def gather(corpus: Path, folder: Path, seed: int) -> Stock:
    """The stock for a corpus. Delete the folder's `cache` after changing how it is cut or rendered."""
    memory = joblib.Memory(folder / "cache", verbose=0)
    stock: Stock = memory.cache(_render)(seed)
    rendered = stock.sources.prints
    stock.sources = memory.cache(_read)(corpus)
    stock.sources.prints.update(rendered)
    return stock
