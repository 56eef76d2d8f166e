"""The composites need no PyTorch. The fit itself is tested where the extra `fit` is installed."""

import numpy as np
import pytest

import hwstage
from helpers import element, laid_out, sample
from hwstage_net.fit import composites
from hwstage_net.fit.layers import ANY, BOTH, HAND, LOOSE, PRINT
from hwstage_net.fit.sources import Sources


def sources_of(folder, name, body):
    sources = Sources()
    sources.add(laid_out(folder / name, body))
    return sources


def line(name, box, production):
    return element("TextLine", name, box, attributes=f'production="{production}"')


def test_rules_and_most_print_in_a_loose_box_are_not_taught_as_handwriting(tmp_path):
    box = line("s", (70, 490, 640, 665), "handwritten-cursive") + line("p", (0, 140, 1099, 275), "printed")
    (sheet,) = sources_of(tmp_path, "leases", element("TextRegion", "r", (0, 0, 1099, 759), box)).mixed["leases"]
    taught, truth = sheet.allowed[490:665] == HAND | LOOSE, sample()[1][490:665]
    assert taught[truth == 2].mean() > 0.9 and taught[truth == 1].mean() < 0.4 and taught[truth == 4].mean() < 0.02


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    body = line("h", (590, 10, 1060, 135), "handwritten-cursive") + line("p", (0, 140, 1099, 275), "printed")
    wills, leases = (
        sources_of(folder, name, element("TextRegion", "r", (0, 0, 1099, 759), body)) for name in ("wills", "leases")
    )
    sources = Sources(
        dict.fromkeys(composites._PRINTS, leases.prints["leases"]),
        dict.fromkeys(composites._HANDS, wills.hands["wills"]),
        dict.fromkeys(composites._HANDS, wills.words["wills"]),
        dict.fromkeys(composites._MIXED, wills.mixed["wills"]),
    )
    word, rng = wills.words["wills"][0][0], np.random.default_rng(0)
    return composites.Stock(sources, [word], [word], [rng.integers(0, 256, (99, 99, 3), np.uint8)])


def test_composites_are_seeded_and_their_labels_lie_on_the_ink(stock):
    crops = [composites.composite(np.random.default_rng(seed), stock) for seed in (*range(60), 0)]
    assert np.array_equal(crops[0].image, crops[-1].image)
    darkness, allowed = np.array([crop.image[0] for crop in crops]), np.array([crop.allowed for crop in crops]) & ANY
    assert darkness[allowed == 0].mean() < 0.06
    assert (
        darkness[allowed == BOTH].mean()
        > max(darkness[allowed == HAND].mean(), darkness[allowed == PRINT].mean())
        > 0.35
    )


def test_a_fit_resumes_and_exports_a_model_that_runs(stock, tmp_path):
    torch = pytest.importorskip("torch", reason="needs the extra fit")
    from hwstage_net.fit import export, loop

    torch.set_num_threads(1)
    loop.fit(stock, tmp_path, 2, 0)
    loop.fit(stock, tmp_path, 3, 0)
    assert torch.load(tmp_path / "checkpoint.pt")["step"] == 3
    export.as_model(loop.fitted(tmp_path), stock, 0, crops=40).save(tmp_path / "net.hwm")
    assert hwstage.separate(sample()[0], tmp_path / "net.hwm").labels.any()
