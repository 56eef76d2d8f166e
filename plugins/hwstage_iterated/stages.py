"""Iterated classification: sections 3 and 6 of the paper."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hwstage import Example, InputError, Label, Page, Relabeler, Units
from hwstage_iterated.context import context_features
from hwstage_iterated.hashed import HashedNeighbours

Scores = NDArray[np.float32]
_LABELS = np.array([Label.BLANK, Label.PRINT, Label.HANDWRITING, Label.PHOTOGRAPH])  # in the order of CLASSES
_CLASS_OF = np.array([0, 1, 2, 1, 0, 3], np.uint8)  # as context, `both` is print and other ink is blank
_ROWS = 1 << 16


@dataclass
class _Sheet:
    """A page between two stages. `open` are the cells that a stage may change, and `truth` is theirs, or -1."""

    classes: NDArray[np.uint8]
    open: tuple[NDArray[np.int32], NDArray[np.int32]]
    truth: NDArray[np.int8]

    def error(self) -> float:
        return float(np.mean((self.classes[self.open] != self.truth)[self.truth >= 0]))

    def advance(self, classifier: HashedNeighbours, radius: int) -> NDArray[np.float64]:
        """Classify the open cells again. Returns their chances, [cells, 4]."""
        features, chances = (
            context_features(self.classes, *self.open, radius),
            np.zeros((len(self.truth), len(_LABELS))),
        )
        for start in range(0, len(features), _ROWS):
            chances[start : start + _ROWS, classifier.classes_] = classifier.predict_proba(
                features[start : start + _ROWS]
            )
        self.classes[self.open] = chances.argmax(1)
        return chances


def _sheet(units: Units, scores: Scores, labels: NDArray[np.int8] | None = None) -> tuple[_Sheet, NDArray[np.bool_]]:
    """Cells that are surely blank stay so, and those of the two classes that the paper lacks keep theirs."""
    found = scores.argmax(1)
    is_open = np.isin(found, _LABELS) & (scores[:, Label.BLANK] < 0.999)
    truth = (
        np.full(len(units), -1)
        if labels is None
        else np.where(np.isin(labels, _LABELS), _CLASS_OF[labels].astype(int), -1)
    )
    cells = units.cells[0][is_open], units.cells[1][is_open]
    return _Sheet(units.paint(_CLASS_OF[found]), cells, truth[is_open].astype(np.int8)), is_open


class Iterated(Relabeler):
    """A chain of classifiers that each label a cell by the labels around it, each fitted on the output of the last.

    Args:
        stages: How many in all, the recipe's own classifier being the first. A fitted chain can be cut short.
        radius: Of the disc that is looked at, in cells.
        drop_pages: The first guard: a training page whose error rises is left out of the later stages.
        widen: The second guard: the radius grows by this after a stage in which a page's error rose.
        samples: The most cells of each class that a stage is fitted on, drawn at random.
        pages: The most training pages to use, spread evenly over those given.
        random_state: For the drawing.

    Attributes:
        errors_: The mean error of the training pages after each stage, over the cells that are not surely blank.
    """

    accepts = ("cell",)

    def __init__(
        self,
        stages: int = 4,
        radius: int = 5,
        drop_pages: bool = True,
        widen: int = 1,
        samples: int = 5000,
        pages: int = 80,
        random_state: int | None = None,
    ) -> None:
        self.stages = stages
        self.radius = radius
        self.drop_pages = drop_pages
        self.widen = widen
        self.samples = samples
        self.pages = pages
        self.random_state = random_state

    def fit(self, examples: Sequence[Example]) -> Self:
        rng, sheets = np.random.default_rng(self.random_state), []
        for index in np.unique(np.linspace(0, len(examples) - 1, self.pages).round().astype(int)):
            example = examples[index]
            assert example.scores is not None
            sheet = _sheet(example.units, example.scores, example.labels)[0]
            sheets += [sheet] * bool((sheet.truth >= 0).any())
        if not sheets:
            raise InputError("the relabeler iterated found no labelled cell to fit on")
        everyone, radius = sheets, self.radius
        self.chain_: list[dict[str, Any]] = []
        self.errors_ = [float(np.mean([sheet.error() for sheet in everyone]))]
        for _ in range(1, self.stages):
            classifier = HashedNeighbours(standardise=False, random_state=self.random_state).fit(
                *self._decimated(sheets, radius, rng)
            )
            state = {name: value for name, value in vars(classifier).items() if name.endswith("_")}
            self.chain_.append({"radius": radius, "pages": len(sheets), "state": state})
            before = [sheet.error() for sheet in sheets]
            for sheet in everyone:
                sheet.advance(classifier, radius)
            self.errors_.append(float(np.mean([sheet.error() for sheet in everyone])))
            # A rise of a few cells is chance. A class whose last pages went could never be found again.
            steady = [sheet for sheet, error in zip(sheets, before, strict=True) if sheet.error() <= error + 0.001]
            radius += self.widen * (len(steady) < len(sheets))
            if self.drop_pages and _classes(steady) == _classes(sheets):
                sheets = steady
        return self

    def _decimated(
        self, sheets: list[_Sheet], radius: int, rng: np.random.Generator
    ) -> tuple[NDArray[np.uint8], NDArray[np.int8]]:
        """Every page that has a class gives a like number of its cells."""
        having = np.sum([np.bincount(sheet.truth + 1, minlength=5)[1:] > 0 for sheet in sheets], axis=0)
        features, labels = [], []
        for sheet in sheets:
            drawn = [
                rng.permutation(np.flatnonzero(sheet.truth == kind))[: -(-self.samples // pages)]
                for kind, pages in enumerate(having)
                if pages
            ]
            chosen = np.concatenate(drawn)
            features.append(context_features(sheet.classes, sheet.open[0][chosen], sheet.open[1][chosen], radius))
            labels.append(sheet.truth[chosen])
        return np.vstack(features), np.concatenate(labels)

    def staged(self, units: Units, scores: Scores) -> Iterator[Scores]:
        """The scores after each stage from the second on."""
        sheet, is_open = _sheet(units, scores)
        for stage in self.chain_[: max(self.stages - 1, 0)]:
            classifier, scores = HashedNeighbours(standardise=False), scores.copy()
            classifier.__dict__.update(
                {name: value for name, value in stage["state"].items() if name.endswith("_") and name[0] != "_"}
            )
            scores[is_open] = 0
            scores[np.ix_(is_open, _LABELS)] = sheet.advance(classifier, min(stage["radius"], 100))
            yield scores

    def relabel(self, page: Page, units: Units, scores: Scores) -> Scores:
        for scores in self.staged(units, scores):  # noqa: B007, B020
            pass
        return scores

    def explain(self, feature_names: list[str]) -> dict[str, Any]:
        stages = (
            f"stage {n}: radius {stage['radius']}, {stage['pages']} pages" for n, stage in enumerate(self.chain_, 2)
        )
        return {
            "Stages": "\n".join(stages),
            "Training error in per cent, by stage": {"error": [100 * error for error in self.errors_]},
        }


def _classes(sheets: list[_Sheet]) -> set[int]:
    return {kind for sheet in sheets for kind in np.unique(sheet.truth[sheet.truth >= 0]).tolist()}
