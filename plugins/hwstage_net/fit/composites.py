"""Make training crops on the fly: handwriting multiplied onto print, then scanned."""

from dataclasses import dataclass

import cv2
import numpy as np
from PIL import Image

from hwstage import Page, Units
from hwstage_net.fit import clutter, scanner
from hwstage_net.fit.layers import (
    ANY,
    BOTH,
    HAND,
    LOOSE,
    NOT_HAND,
    OTHER,
    PHOTO,
    PRINT,
    Bytes,
    Floats,
    Rng,
    Sheet,
    log_uniform,
    pick,
    placement,
    reweighted,
    smooth_noise,
    warped,
    weighted,
)
from hwstage_net.fit.pen import pen_stroke
from hwstage_net.fit.sources import Sources
from hwstage_net.view import TEXT_HEIGHT, ink_view, network_input

CROP = 192

_SCENES = {"overlay": 55.0, "print": 27.0, "hand": 9.0, "mixed": 9.0}
_PRINTS = {
    "rendered": 58.0,
    "leases": 11,
    "books": 6,
    "catalogues": 4,
    "carbons": 6,
    "typescripts": 7,
    "greek": 2.5,
    "japanese": 2,
    "receipts": 3.5,
}
_HANDS = {"csafe": 52.0, "wills": 16, "words": 14, "digits": 6, "chinese": 2.5, "arabic": 3}
_MIXED = {"wills": 4.0, "registers": 2.5, "leases": 3.5}
# The share of red, green and blue that an ink takes away.
_BLACK, _BLUE, _RED, _GREEN, _VIOLET, _SEPIA = (
    (1, 1, 1),
    (1, 0.88, 0.42),
    (0.25, 0.95, 0.92),
    (1, 0.5, 0.8),
    (0.75, 1, 0.5),
    (0.78, 0.9, 1),
)
_PENS = {_BLACK: 2.5, _BLUE: 5.0, _RED: 1.2, _GREEN: 0.3, _VIOLET: 0.6, _SEPIA: 1.0}
_PRESSES = {_BLACK: 12.0, _BLUE: 1.8, _RED: 0.8, _GREEN: 0.3, _VIOLET: 1.2, _SEPIA: 1.5}


@dataclass
class Stock:
    """Everything that composites are made of."""

    sources: Sources
    emblems: list[Bytes]
    capitals: list[Bytes]
    photographs: list[Bytes]


@dataclass(frozen=True)
class Crop:
    """The network's input [channels, CROP, CROP], and each cell's allowed classes, 0 where blank."""

    image: Floats
    allowed: Bytes


def _scattered(rng: Rng, layer: Floats, text_height: float) -> Floats:
    """Only some of the letters or words, as in a sparse table or a formula, where no line vouches for them."""
    reach = np.ones((3, int(text_height * rng.uniform(0, 0.35)) | 3), np.uint8)
    count, groups = cv2.connectedComponents(cv2.dilate((layer > 0.3).view(np.uint8), reach))
    kept = rng.random(count) < rng.uniform(0.1, 0.4)
    kept[0] = False
    return layer * kept[groups]


class _Scene:
    """A square of paper, at the scanner's resolution, that inks are laid on one after another."""

    def __init__(self, rng: Rng, stock: Stock) -> None:
        self.rng, self.stock = rng, stock
        coarse = rng.random() < 0.18  # as the featurizer's first pass sees a page
        self.size = int(CROP * (1.75 if coarse else pick(rng, [1, 1.25, 1.25, 1.5])))
        self.text_height = TEXT_HEIGHT * self.size / CROP * (0.5 if coarse else 1) * np.exp(rng.normal(0, 0.17))
        self.mode = weighted(rng, {"bitonal": 45.0, "grey": 28.0, "colour": 27.0})
        self.degrees = rng.normal(0, 1.2) * (rng.random() < 0.7) + weighted(rng, {0: 90.0, 90: 4.0, 270: 4.0, 180: 2.0})
        shape = (self.size, self.size)
        self.light = np.ones((*shape, 3) if self.mode == "colour" else shape, np.float32)
        self.under = np.zeros(shape, np.float32)  # darkness of the strongest ink that is not the pen's
        self.firm = np.zeros(shape, bool)  # where that ink must stay, though a pen crosses it
        self.pen = np.zeros(shape, np.float32)
        self.allowed = np.full(shape, NOT_HAND, np.uint8)

    def anywhere(self) -> Floats:
        return self.rng.uniform(0.1, 0.9, 2).astype(np.float32) * self.size

    def absorb(self, darkness: Floats, inks: dict[tuple[float, float, float], float]) -> None:
        if self.mode == "colour":
            tint = 1 - (1 - np.array(weighted(self.rng, inks))) * self.rng.uniform(0.4, 1.15)
            tint = (tint + self.rng.normal(0, 0.025, 3)).clip(0, 1)
            darkness = cv2.merge([darkness * float(share) for share in tint])
        self.light *= 1 - darkness

    def strength(self, faintest: float, skew: float = 3) -> float:
        """How dark an ink is; the higher `skew`, the rarer a faint one. What a threshold is to keep must be dark."""
        if self.mode == "bitonal":
            faintest, skew = 0.8, 3
        return 1 - (1 - faintest) * self.rng.random() ** skew

    def lay(self, layer: Floats, strength: float, allowed: Bytes | int) -> None:
        darkness = layer * strength
        self.absorb(darkness, _PRESSES)
        np.copyto(self.allowed, allowed, where=darkness > self.under, casting="unsafe")
        np.maximum(self.under, darkness, out=self.under)
        if strength > 0.33:  # fainter ruling goes with the stroke that crosses it
            self.firm |= layer > (0.5 / strength if self.mode == "bitonal" else 0.4)

    def cut(self, sheet: Sheet, height: float) -> tuple[Floats, Bytes | int]:
        rng = self.rng
        stretch = np.exp(rng.normal(0, 0.09))
        matrix = placement(pick(rng, sheet.spots), self.anywhere(), height / sheet.text_height, self.degrees, stretch)
        layer = warped(sheet.darkness, matrix, self.size)
        if sheet.allowed.size == 1:
            return layer, int(sheet.allowed[0, 0])
        return layer, cv2.warpAffine(sheet.allowed, matrix, layer.shape, flags=cv2.INTER_NEAREST, borderValue=ANY)

    def add_print(self, unusual: float) -> None:
        rng = self.rng
        name = weighted(rng, _PRINTS)
        height = self.text_height * (log_uniform(rng, 0.6, 5) if rng.random() < unusual else 1)
        layer, allowed = self.cut(pick(rng, self.stock.sources.prints[name]), height)
        if rng.random() < 0.16:
            layer = _scattered(rng, layer, height)
        if rng.random() < (0.55 if name == "rendered" else 0.15):
            layer = scanner.worn(rng, layer, height)
        else:
            layer = reweighted(rng, layer, 0.045 * height)
        if name == "rendered" and rng.random() < 0.04:  # light type on a dark band
            top = rng.integers(self.size // 2)
            band = np.s_[top : top + rng.integers(self.size // 5, self.size)]
            layer[band], allowed = 1 - layer[band], NOT_HAND
        self.lay(layer, self.strength(0.4), allowed)

    def add_mixed_page(self) -> None:
        rng = self.rng
        name = weighted(rng, _MIXED)
        height = self.text_height * (log_uniform(rng, 1, 2.6) if name != "leases" else 1)
        layer, allowed = self.cut(pick(rng, self.stock.sources.mixed[name]), height)
        self.lay(reweighted(rng, layer, 1) if rng.random() < 0.5 else layer, self.strength(0.5), allowed)

    def add_clutter(self, ruled: float, pictured: float) -> None:
        rng, size, height = self.rng, self.size, self.text_height
        if rng.random() < pictured:
            self.add_picture()
        if rng.random() < ruled:
            faint = self.mode != "bitonal" and rng.random() < 0.4
            self.lay(
                clutter.rules(rng, size, height, self.degrees),
                rng.uniform(0.12, 0.5) if faint else self.strength(0.5),
                OTHER,
            )
        if rng.random() < pictured / 2:
            self.lay(clutter.diagram(rng, size, height), self.strength(0.5), OTHER)
        if rng.random() < pictured / 2:
            matrix = placement((100, 100), self.anywhere(), height * log_uniform(rng, 2, 12) / 200, rng.normal(0, 10))
            layer = warped(pick(rng, self.stock.emblems), matrix, size)
            self.lay(scanner.worn(rng, layer, height), self.strength(0.4), PRINT | OTHER)
        if rng.random() < 0.2:
            self.lay(clutter.dirt(rng, size, height), self.strength(0.3), OTHER)
        if self.mode != "bitonal" and rng.random() < 0.07:
            self.lay(clutter.crease(rng, size, height), rng.uniform(0.15, 0.45), OTHER)
        if self.mode != "bitonal" and rng.random() < 0.12:  # the other side shows through
            layer, _ = self.cut(pick(rng, self.stock.sources.prints["rendered"]), height)
            self.lay(cv2.GaussianBlur(layer[:, ::-1], (0, 0), rng.uniform(0.8, 2)), rng.uniform(0.08, 0.3), OTHER)

    def add_picture(self) -> None:
        darkness = clutter.picture(self.rng, pick(self.rng, self.stock.photographs), self.size)
        left, top = (self.anywhere() - self.size * self.rng.uniform(0.3, 0.9, 2)).astype(int)
        frame = np.s_[max(top, 0) : top + self.size, max(left, 0) : left + self.size]
        self.light[frame] = 1 - (darkness if self.mode == "colour" else darkness[..., 1])[frame]
        self.under[frame] = darkness[frame][..., 1] + 0.01
        self.firm[frame] = self.under[frame] > 0.45
        self.allowed[frame] = PHOTO

    def on_the_print(self) -> Floats:
        """Mostly the most inked of a few places, since crossings are what is hard to learn."""
        places = [self.anywhere() for _ in range(self.rng.integers(1, 6))]
        reach = int(self.text_height)
        around = [
            self.under[max(int(y) - reach, 0) : int(y) + reach, max(int(x) - reach, 0) : int(x) + reach]
            for x, y in places
        ]
        return places[int(np.argmax([part.mean() for part in around]))]

    def add_handwriting(self, dense: float) -> None:
        rng, sources = self.rng, self.stock.sources
        height = self.text_height * log_uniform(rng, 0.95, 3.3)
        degrees = (
            weighted(
                rng, {rng.normal(0, 4): 5.5, rng.normal(0, 25): 3.0, rng.uniform(0, 360): 0.7, rng.normal(-90, 6): 0.8}
            )
            + self.degrees
        )
        slant = (np.exp(rng.normal(0, 0.15)), rng.normal(0.05, 0.18))
        name = weighted(rng, _HANDS)
        if rng.random() < dense:
            sheet = pick(rng, sources.hands[name])
            matrix = placement(pick(rng, sheet.spots), self.on_the_print(), height / sheet.text_height, degrees, *slant)
            layer = warped(sheet.darkness, matrix, self.size)
        else:
            layer = np.zeros_like(self.pen)
            for _ in range(rng.integers(1, 4)):
                draw = rng.random()
                if draw < 0.24:
                    mark = pen_stroke(rng, self.size, self.on_the_print().astype(float), self.text_height)
                else:
                    word, its_height = pick(rng, sources.words[name])
                    if draw < 0.34:
                        word, its_height = pick(rng, self.stock.capitals), 55.0
                    middle = np.array(word.shape[::-1]) / 2
                    mark = warped(
                        word, placement(middle, self.on_the_print(), height / its_height, degrees, *slant), self.size
                    )
                np.maximum(layer, mark, out=layer)
        layer = reweighted(rng, layer, 0.045 * height)
        if self.mode == "bitonal":
            layer = np.minimum(1, layer * log_uniform(rng, 0.9, 1.9))
        elif rng.random() < 0.12:  # pencil, or a dry pen
            layer *= np.clip(0.75 + 0.22 * smooth_noise(rng, layer.shape, 1.5), 0, 1)
        darkness = layer * self.strength(0.35, skew=1.6)  # a pen is more often faint than a press
        self.absorb(darkness, _PENS)
        np.maximum(self.pen, darkness, out=self.pen)

    def crop(self) -> Crop:
        rng = self.rng
        if self.mode == "bitonal":
            noise = rng.uniform(0, 0.07) * smooth_noise(rng, self.pen.shape, 1.3)
            image = Image.fromarray(self.light + noise > 0.5)
            if rng.random() < 0.15:  # a bitonal scan that was later saved as grey
                image = Image.fromarray(scanner.scanned(rng, np.asarray(image, np.float32)))
        else:
            image = Image.fromarray(scanner.scanned(rng, self.light))
        page = Page(image)
        # A cell at a stroke's edge is blurred into ink, and belongs to the ink that darkens it most.
        pen, under, firm = (
            cv2.resize(layer, (CROP, CROP), interpolation=cv2.INTER_LINEAR)
            for layer in (self.pen, self.under, self.firm.astype(np.float32))
        )
        near_pen, near_under = (cv2.GaussianBlur(layer, (0, 0), 0.7) + layer for layer in (pen, under))
        allowed = cv2.resize(self.allowed, (CROP, CROP), interpolation=cv2.INTER_NEAREST_EXACT)
        unsure = allowed == NOT_HAND
        if self.mode != "bitonal" or (allowed & LOOSE).any():
            around = cv2.dilate(np.where(unsure, 0, allowed), np.ones((3, 3), np.uint8))
            allowed = np.where(unsure & (around > 0), around, allowed)
        allowed[(near_pen > near_under) & (near_pen > 0.06)] = HAND
        kept = (firm > 0.3) & (near_pen > 0.06)
        crossed = pen > 0.4 * max(float(pen.max()), 0.2)
        unknown = cv2.resize(self.allowed, (CROP, CROP), interpolation=cv2.INTER_NEAREST_EXACT)
        allowed[kept] = np.where(crossed & ((unknown & HAND) == 0), BOTH, unknown)[kept]
        allowed[kept & crossed & ((unknown & HAND) > 0)] |= BOTH
        # A pen that runs on through solid black cannot be seen there, and is not to be guessed.
        solid = cv2.morphologyEx((firm > 0.9).view(np.uint8), cv2.MORPH_OPEN, np.ones((13, 13), np.uint8)) > 0
        allowed[solid & kept] = unknown[solid & kept]
        allowed[Units.lattice(page.ink, (CROP, CROP)).map < 0] = 0
        return Crop(network_input(ink_view(page, (CROP, CROP))), allowed)


def composite(rng: Rng, stock: Stock) -> Crop:
    """One random crop."""
    scene = _Scene(rng, stock)
    kind = weighted(rng, _SCENES)
    if kind == "mixed":
        scene.add_mixed_page()
    elif kind == "hand":
        scene.add_clutter(ruled=0.6, pictured=0.03)
        scene.add_handwriting(dense=0.7)
    elif kind == "print":
        if rng.random() < 0.15:  # as a stamp, a label or a logo is set
            scene.degrees += rng.normal(0, 22)
        if rng.random() < 0.9:
            scene.add_print(unusual=0.35)
        scene.add_clutter(ruled=0.2, pictured=0.3)
    else:
        scene.add_print(unusual=0.1)
        scene.add_clutter(ruled=0.25, pictured=0.03)
        scene.add_handwriting(dense=0.55)
        if rng.random() < 0.18:
            scene.add_handwriting(dense=0.3)
    return scene.crop()
