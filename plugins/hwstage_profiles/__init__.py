"""Kavallieratou, Stamatatos and Antonopoulou, "Machine-Printed from Handwritten Text Discrimination"."""

from pathlib import Path

from hwstage import hookimpl


@hookimpl
def hwstage_segmenters() -> dict[str, str]:
    return {"profiles": "hwstage_profiles.segmenter:SmearedLines"}


@hookimpl
def hwstage_featurizers() -> dict[str, str]:
    return {"profiles": "hwstage_profiles.features:UpperLowerProfile"}


@hookimpl
def hwstage_classifiers() -> dict[str, str]:
    return {"mahalanobis": "hwstage_profiles.discriminant:Mahalanobis"}


@hookimpl
def hwstage_recipes() -> dict[str, Path]:
    return {"profiles": Path(__file__).with_name("profiles.toml")}
