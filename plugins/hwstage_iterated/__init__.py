"""An, Baird and Xiu: iterated classification of pixels, for the content of a page in regions of any shape."""

from pathlib import Path

from hwstage import hookimpl


@hookimpl
def hwstage_featurizers() -> dict[str, str]:
    return {"luminance": "hwstage_iterated.luminance:Luminance"}


@hookimpl
def hwstage_classifiers() -> dict[str, str]:
    return {"hashed-knn": "hwstage_iterated.hashed:HashedNeighbours"}


@hookimpl
def hwstage_relabelers() -> dict[str, str]:
    return {"iterated": "hwstage_iterated.stages:Iterated"}


@hookimpl
def hwstage_recipes() -> dict[str, Path]:
    return {"iterated": Path(__file__).with_name("iterated.toml")}
