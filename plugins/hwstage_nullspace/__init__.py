"""Wang, Baird and An: features for pixels, discovered in the null space of those there are."""

from pathlib import Path

from hwstage import hookimpl


@hookimpl
def hwstage_featurizers() -> dict[str, str]:
    return {
        "nullspace": "hwstage_nullspace.featurizers:NullSpace",
        "window-pca": "hwstage_nullspace.featurizers:WindowPca",
        "window-manual": "hwstage_nullspace.manual:Manual",
    }


@hookimpl
def hwstage_recipes() -> dict[str, Path]:
    return {"nullspace": Path(__file__).with_name("nullspace.toml")}
