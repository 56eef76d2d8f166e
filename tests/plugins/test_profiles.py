import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import mahalanobis
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import hwstage
from helpers import sample
from hwstage_profiles.discriminant import Mahalanobis
from hwstage_profiles.features import profile_ratios
from hwstage_profiles.segmenter import SmearedLines, smeared
from hwstage_profiles.skew import estimate_skew, wigner_ville


def paragraph(degrees):
    block = Image.new("L", (1100, 600), 244)
    block.paste(sample()[0].convert("L").crop((0, 135, 1100, 275)), (0, 230))
    return hwstage.Page(block.rotate(degrees, Image.Resampling.BICUBIC, fillcolor=244))


def test_the_wigner_ville_distribution_follows_a_chirp():
    times = np.arange(256)
    ridge = wigner_ville(np.cos(2 * np.pi * (0.05 * times + 0.0005 * times**2))).argmax(1) / 512
    assert np.allclose(ridge[30:-30], (0.05 + 0.001 * times)[30:-30], atol=0.004)


@pytest.mark.parametrize("degrees", [-11.3, -2.6, 0, 0.9, 7.2])
def test_a_known_skew_is_recovered_and_the_lines_are_found(degrees):
    page = paragraph(degrees)
    y, x = np.nonzero(page.ink)
    assert estimate_skew(x * 1.0, y * 1.0, page.text_height / 3, (2, 0.5, 0.1), 14) == pytest.approx(degrees, abs=0.5)
    assert len(SmearedLines().segment(page)) == 3


def test_smearing_fills_only_short_runs_between_ink():
    assert smeared(np.array([[0, 1, 0, 0, 1, 0, 0, 0, 1, 0]], bool), 2, 0).tolist() == [[0, 1, 1, 1, 1, 0, 0, 0, 1, 0]]


def test_specks_and_thin_lines_are_no_text():
    pixels = np.array(paragraph(0).image)
    pixels[50:54, 50:54] = pixels[420:500, 900:902] = 0
    assert len(SmearedLines().segment(hwstage.Page(Image.fromarray(pixels)))) == 3


def test_the_three_ratios_of_a_drawn_line():
    mask = np.zeros((19, 40), bool)
    mask[6:16], mask[:6, :4], mask[16:, 30:32] = True, True, True
    assert profile_ratios(mask, 16) == (6 / 10, 3 / 10, 80 / 38)


def test_distances_and_posteriors_agree_with_scipy_and_scikit_learn():
    rng, labels = np.random.default_rng(0), np.arange(600) % 2
    rows = rng.normal(size=(600, 3)) @ rng.normal(size=(3, 3)) + labels[:, None]
    ours = Mahalanobis(prior=0).fit(rows, labels)
    assert ours.squared_distances(rows[:1])[0, 1] == pytest.approx(
        mahalanobis(rows[0], rows[1::2].mean(0), ours.precision_) ** 2
    )
    assert np.allclose(
        ours.predict_proba(rows), LinearDiscriminantAnalysis().fit(rows, labels).predict_proba(rows), atol=0.002
    )


def test_two_lines_of_each_class_are_enough():
    model = Mahalanobis().fit([[0.4, 0.3, 3], [0.45, 0.3, 3.2], [1.2, 0.9, 9], [0.9, 1.3, 12]], [1, 1, 2, 2])
    assert model.predict([[0.5, 0.2, 4], [1, 1, 8]]).tolist() == [1, 2]
