"""The words or lines of a layout file, as units for any method."""

from hwstage import hookimpl


@hookimpl
def hwstage_segmenters() -> dict[str, str]:
    return {"layout": "hwstage_layout.segmenter:LayoutUnits"}
