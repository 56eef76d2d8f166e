"""Awal and Belaïd, "Handwritten/printed text separation using pseudo-lines for contextual re-labeling"."""

from pathlib import Path

from hwstage import hookimpl


@hookimpl
def hwstage_segmenters() -> dict[str, str]:
    return {"pseudolines": "hwstage_pseudolines.segmenter:PseudoWords"}


@hookimpl
def hwstage_featurizers() -> dict[str, str]:
    return {"pseudolines": "hwstage_pseudolines.features:WordFeatures"}


@hookimpl
def hwstage_classifiers() -> dict[str, str]:
    return {"svm": "hwstage_pseudolines.svm:RbfSvm"}


@hookimpl
def hwstage_relabelers() -> dict[str, str]:
    return {
        "knn": "hwstage_pseudolines.neighbours:NearestNeighbours",
        "knn-constrained": "hwstage_pseudolines.neighbours:ConstrainedNeighbours",
        "confidence": "hwstage_pseudolines.neighbours:ConfidencePropagation",
        "crf-neighbours": "hwstage_pseudolines.crf:NeighbourCrf",
        "crf-line": "hwstage_pseudolines.crf:LineCrf",
        "dominant-class": "hwstage_pseudolines.dominant:DominantClass",
    }


@hookimpl
def hwstage_recipes() -> dict[str, Path]:
    return {"pseudolines": Path(__file__).with_name("pseudolines.toml")}
