from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from sklearn.datasets import make_blobs
from sklearn.svm import SVC

import hwstage
from hwstage_pseudolines.context import nearby
from hwstage_pseudolines.crf import LineCrf, NeighbourCrf
from hwstage_pseudolines.dominant import DominantClass
from hwstage_pseudolines.features import WordFeatures
from hwstage_pseudolines.neighbours import ConfidencePropagation, ConstrainedNeighbours, NearestNeighbours
from hwstage_pseudolines.segmenter import PseudoWords, word_gap
from hwstage_pseudolines.svm import RbfSvm

PAGE = SimpleNamespace(text_height=22)
P, H = 1, 2


def line(*words):
    """One pseudo-line from the label, confidence and height of each word."""
    numbers, scores = np.full((100, 80 * len(words)), -1), np.zeros((len(words), 6), np.float32)
    for number, (label, confidence, height) in enumerate(words):
        numbers[90 - height : 90, 80 * number : 80 * number + 70] = number
        scores[number, [label, P + H - label]] = confidence, 1 - confidence
    return hwstage.Units(numbers, lines=[0] * len(words)), scores


def after(relabeler, words):
    return "".join(" PH"[label] for label in relabeler.relabel(PAGE, *line(*words)).argmax(1))


# The four cases of the paper's figure 4, as its text describes them.
FIGURE_4 = {
    "a": [(H, 0.99, 50), (P, 0.6, 38), (H, 0.98, 55), (H, 0.97, 48), (P, 0.7, 37)],
    "b": [(P, 0.99, 22), (P, 0.99, 22), (H, 0.98, 50), (P, 0.95, 47), (H, 0.99, 52), (H, 0.97, 55)],
    "c": [(P, 0.99, 22), (P, 0.99, 24), (P, 0.99, 22), (H, 0.98, 50), (H, 0.97, 46)],
    "d": [(H, 0.92, 22), (P, 0.99, 26)],
}
TRUE = {"a": "HHHHH", "b": "PPHHHH", "c": "PPPHH", "d": "PP"}


@pytest.mark.parametrize(
    ("relabeler", "expected"),
    [
        (DominantClass(), TRUE),
        (NearestNeighbours(k=2, max_dist=1), {"a": "PHHHH", "b": "PPPHHH", "c": "PPPHH", "d": "PH"}),
        (ConstrainedNeighbours(k=2, max_dist=1), {"a": "HHHHH", "b": "PPPHHH", "c": "PPPHH", "d": "PP"}),
        (ConfidencePropagation(), {"a": "HHHHH", "b": "PPHHHH", "c": "PPPHH", "d": "PP"}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_cases_of_figure_4(relabeler, expected):
    assert {case: after(relabeler, words) for case, words in FIGURE_4.items()} == expected


@pytest.mark.parametrize("cls", [NeighbourCrf, LineCrf])
def test_a_crf_learns_to_mend_the_unsure_words_of_figure_4_and_to_leave_the_sure(cls):
    rng, examples = np.random.default_rng(0), []
    for _ in range(250):
        labels = np.sort(rng.choice([P, H], 6, p=rng.permutation([0.9, 0.1])))
        words = [
            (P + H - label, rng.uniform(0.55, 0.75)) if rng.random() < 0.15 else (label, rng.uniform(0.95, 1))
            for label in labels
        ]
        units, scores = line(
            *(
                (*word, rng.integers(20, 27) if label == P else rng.integers(35, 58))
                for word, label in zip(words, labels, strict=True)
            )
        )
        examples.append(hwstage.Example(PAGE, units, labels.astype(np.int8), scores))
    crf = cls(random_state=0).fit(examples)
    assert [after(crf, FIGURE_4[case]) for case in "ac"] == [TRUE["a"], TRUE["c"]]


def test_the_nearest_words_are_those_of_a_full_search():
    rng, numbers = np.random.default_rng(0), np.full((400, 900), -1)
    for number in range(200):
        top, left = number // 10 * 20 + rng.integers(5), number % 10 * 90 + rng.integers(20)
        numbers[top : top + 12, left : left + rng.integers(10, 68)] = number
    units = hwstage.Units(numbers)
    apart = np.maximum(
        units.boxes[None, :, :2] - units.boxes[:, None, 2:], units.boxes[:, None, :2] - units.boxes[None, :, 2:]
    ).clip(0)
    assert np.allclose(nearby(units)[1][:, :2], np.sort(np.hypot(*apart.T), axis=1)[:, 1:3])


def segmented(*boxes):
    pixels = np.full((300, 600), 255, np.uint8)
    letters = [(left, 100, left + 12, 120) for left in (20, 35, 50, 80, 95, 110)]
    for left, top, right, bottom in [*letters, *boxes]:
        pixels[top:bottom, left:right], pixels[top + 2 : bottom - 2, left + 2 : right - 2] = 0, 255
    page = hwstage.Page(Image.fromarray(pixels))
    page.text_height = 20
    return PseudoWords().segment(page)


def test_a_line_is_cut_at_its_own_gap_and_a_dot_joins_its_word():
    units = segmented((38, 92, 42, 96))
    assert (units.boxes.tolist(), units.lines.tolist()) == ([[20, 92, 62, 120], [80, 100, 122, 120]], [0, 0])
    assert word_gap(np.array([8, 9, 8, 18, 9]), 20) > 9 > word_gap(np.array([1, 2, 1, 9, 2]), 20)


@pytest.mark.parametrize(
    ("box", "lines"), [((125, 112, 137, 132), 1), ((125, 116, 137, 136), 2), ((125, 70, 205, 130), 2)]
)
def test_a_component_is_kept_apart_if_it_overlaps_under_30_per_cent_or_is_big(box, lines):
    assert len(set(segmented(box).lines)) == lines


def test_there_are_137_features_of_the_seven_families():
    names = WordFeatures().feature_names
    assert len(set(names)) == 137
    assert {name.split("_")[0] for name in names} == {
        "structure",
        "projection",
        "distribution",
        "crossings",
        "cooccurrence",
        "gabor",
        "hu",
    }


def test_the_features_of_upright_bars_have_their_known_values():
    numbers = np.tile(np.where(np.arange(93) % 6 < 3, 0, -1), (32, 1))
    features = dict(
        zip(WordFeatures().feature_names, WordFeatures().transform(PAGE, hwstage.Units(numbers))[0], strict=True)
    )
    assert features["structure_components"] == pytest.approx(np.log(16))
    assert features["cooccurrence_across_1"] == pytest.approx(2 / 3, abs=0.01)
    assert features["crossings_column_1"] == pytest.approx(48 / 93)
    assert max((name for name in features if "gabor" in name), key=features.get) == "gabor_6_0"


@pytest.mark.parametrize("classes", [2, 3])
def test_the_stored_support_vectors_give_libsvms_margins(classes):
    rows, labels = make_blobs(150, 4, centers=classes, cluster_std=4, random_state=0)
    ours = RbfSvm().fit(rows, labels)
    standard = ours._standard(rows)
    theirs = SVC(C=ours.c_, gamma=ours.gamma_, decision_function_shape="ovo").fit(standard, labels)
    assert np.allclose(ours._margins(standard), theirs.decision_function(standard).reshape(150, -1), atol=1e-4)
