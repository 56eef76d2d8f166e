import numpy as np
import pytest
from PIL import Image
from sklearn.datasets import load_digits, load_sample_image
from sklearn.neighbors import KNeighborsClassifier

import hwstage
from helpers import sample
from hwstage_iterated.context import NAMES, context_features
from hwstage_iterated.hashed import HashedNeighbours
from hwstage_iterated.stages import Iterated


def test_hashed_neighbours_mostly_agree_with_exact_ones_and_always_when_all_are_searched():
    rows, labels = load_digits(return_X_y=True)
    rows = rows + np.random.default_rng(0).normal(0, 0.1, rows.shape)
    exact = KNeighborsClassifier().fit(rows[:1400], labels[:1400])
    hashed = HashedNeighbours(standardise=False, random_state=0).fit(rows[:1400], labels[:1400])
    assert (hashed.predict(rows[1400:]) == exact.predict(rows[1400:])).mean() > 0.95
    found = hashed.set_params(candidates=1400).neighbours(rows[1400:])
    assert np.array_equal(np.sort(found), np.sort(exact.kneighbors(rows[1400:])[1]))


def test_the_77_features_are_the_counts_of_section_4():
    classes = np.random.default_rng(0).integers(0, 4, (41, 41)).astype(np.uint8)
    features = dict(zip(NAMES, context_features(classes, np.array([20]), np.array([20]), 5)[0].tolist(), strict=True))
    down, across = np.mgrid[-20:21, -20:21]
    distance, pen = np.hypot(down, across), classes == 2
    left, right = (255 * pen[(distance <= 5) & side].mean() for side in (across < 0, across > 0))
    expected = {
        "is_handwriting": 186 * pen[20, 20],
        "disc_handwriting": 255 * pen[distance <= 5].mean(),
        "distance_sum_handwriting": 255 * distance[pen & (distance <= 6)].sum() / distance[distance <= 6].sum(),
        "disc_east_handwriting": 255 * pen[np.hypot(down, across - 10) <= 5].mean(),
        "half_before_upright_handwriting": left,
        "difference_upright_handwriting": 128 + (left - right) / 2,
    }
    assert len(features) == 77
    assert {name: features[name] for name in expected} == pytest.approx(expected, abs=1)


def example(seed, wrong=0.25, swapped=False):
    """A disc of handwriting in print, with some cells labelled wrongly."""
    rng = np.random.default_rng(seed)
    truth = 1 + (np.hypot(*(np.mgrid[:60, :60] - rng.integers(20, 40, (2, 1, 1)))) < 19).ravel()
    scores = np.eye(6, dtype=np.float32)[np.where(rng.random(len(truth)) < wrong, 3 - truth, truth)]
    labels = np.where(rng.random(len(truth)) < 0.2, scores.argmax(1), -1) if swapped else truth
    return hwstage.Example(
        None, hwstage.Units.lattice(np.ones((60, 60), bool), (60, 60)), labels.astype(np.int8), scores
    )


def test_stages_make_regions_uniform_without_changing_their_shape():
    chain, new = Iterated(samples=2000, random_state=0).fit([example(seed) for seed in range(4)]), example(9)
    assert len(chain.chain_) == 3
    assert (chain.relabel(None, new.units, new.scores).argmax(1) != new.labels).mean() < 0.06


@pytest.mark.parametrize(("guarded", "expected"), [(True, (7, 6)), (False, (5, 7))])
def test_the_guards_drop_a_page_whose_error_rises_and_widen_the_radius(guarded, expected):
    examples = [*(example(seed) for seed in range(6)), example(7, swapped=True)]
    last = Iterated(3, drop_pages=guarded, widen=2 * guarded, samples=2000, random_state=0).fit(examples).chain_[-1]
    assert (last["radius"], last["pages"]) == expected


def test_it_works_after_the_network_and_leaves_the_classes_that_it_lacks(labelled):
    recipe = hwstage.load_recipe("net")
    recipe.relabelers = [Iterated(2, samples=1500)]
    image, truth = sample()
    labels = hwstage.separate(image, hwstage.train(labelled / "sample2.png", recipe)).labels
    assert all((labels[truth == label] == label).mean() > 0.9 for label in (1, 2, 4))


def test_a_photograph_becomes_a_region_and_a_layer():
    page = Image.new("RGB", (1100, 1200), (248, 244, 234))
    page.paste(sample()[0])
    page.paste(Image.fromarray(load_sample_image("flower.jpg")), (200, 740))
    result = hwstage.separate(page, "iterated")
    (region,) = (region for region in result.layout.regions if region.kind == "photograph")
    assert region.box == pytest.approx((200, 740, 840, 1167), abs=30)
    assert result.inventory["photograph"] == pytest.approx(640 * 427 / 1100 / 1200, rel=0.3)
    assert result.photo_image.crop((0, 0, 1100, 480)).getcolors() == [(1100 * 480, (255, 255, 255))]
