"""Ricquebourg and others: boosting over small trees, for printed and handwritten words."""

from pathlib import Path

from hwstage import hookimpl


@hookimpl
def hwstage_segmenters() -> dict[str, str]:
    return {"bonsai": "hwstage_bonsai.segmenter:PerceptiveWords"}


@hookimpl
def hwstage_featurizers() -> dict[str, str]:
    return {"bonsai": "hwstage_bonsai.features:ShapeFeatures"}


@hookimpl
def hwstage_classifiers() -> dict[str, str]:
    return {"bonsai": "hwstage_bonsai.boosting:BonsaiBoost"}


@hookimpl
def hwstage_relabelers() -> dict[str, str]:
    return {"majority-vote": "hwstage_bonsai.votes:MajorityVote", "weighted-vote": "hwstage_bonsai.votes:WeightedVote"}


@hookimpl
def hwstage_recipes() -> dict[str, Path]:
    return {
        "bonsai": Path(__file__).with_name("bonsai.toml"),
        "bonsai-svm": Path(__file__).with_name("bonsai-svm.toml"),
    }
