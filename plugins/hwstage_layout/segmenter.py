"""Units from the layout file that a page came with."""

from collections.abc import Iterator

import cv2
import numpy as np

from hwstage import Element, InputError, Page, Segmenter, Units, UsageError


class LayoutUnits(Segmenter):
    """The ink within each word or line of the input's own layout.

    Args:
        level: "word" or "line". An element without children stands in for them.
    """

    parents = ("line", "zone")

    def __init__(self, level: str = "word") -> None:
        self.level = level

    @property
    def unit(self) -> str:  # type: ignore[override]
        return self.level

    def _leaves(self, element: Element, line: Element, zone: Element) -> Iterator[tuple[Element, Element, Element]]:
        zone = element if element.level == "region" else zone
        line = element if element.level in ("region", "line") else line
        if element.kind == "text" and (element.level in (self.level, "word") or not element.children):
            yield element, line, zone
        else:
            for child in element.children:
                yield from self._leaves(child, line, zone)

    def segment(self, page: Page) -> Units:
        if self.level not in ("word", "line"):
            raise UsageError(f'the segmenter layout: level must be "word" or "line", not {self.level!r}')
        if page.layout is None:
            raise InputError(f"{page.name}: the segmenter layout needs a PAGE, hOCR or ALTO file as its input")
        leaves = [leaf for region in page.layout.regions for leaf in self._leaves(region, region, region)]
        leaves = [leaf for leaf in leaves if len(leaf[0].polygon) > 1]
        sizes = [-np.prod(np.ptp(element.polygon, axis=0)) for element, _, _ in leaves]
        numbers = np.full(page.shape, -1, np.int32)
        for number in np.argsort(sizes, kind="stable").tolist():  # where two overlap, the smaller gets the ink
            element = leaves[number][0]
            if len(element.polygon) == 2:
                cv2.rectangle(numbers, element.box[:2], element.box[2:], number, cv2.FILLED)
            else:
                cv2.fillPoly(numbers, [np.rint(element.polygon).clip(-(1 << 20), 1 << 20).astype(np.int32)], number)
        numbers[~page.ink] = -1
        inside = numbers >= 0
        inked, numbers[inside] = np.unique(numbers[inside], return_inverse=True)
        ranks: dict[Element, int] = {}
        lines, zones = ([ranks.setdefault(leaves[number][place], len(ranks)) for number in inked] for place in (1, 2))
        return Units(numbers, lines=lines, zones=zones)
