"""From the files and folders that a user names to the files to read."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from hwstage.errors import InputError
from hwstage.formats.sniffing import IMAGE_SUFFIXES, LAYOUTS, sniff

OUTPUT_SUFFIXES = {
    "print": ".print.png",
    "hand": ".hand.png",
    "photo": ".photo.png",
    "labels": ".labels.png",
    "page": ".page.xml",
    "hocr": ".hocr",
    "alto": ".alto.xml",
    "json": ".json",
    "uzn": ".print.uzn",
    "image": ".image.png",
}
PREVIEWS = "report-files"
_LAYERS = tuple(suffix for suffix in OUTPUT_SUFFIXES.values() if suffix.endswith(".png"))
_PROMISING = (*IMAGE_SUFFIXES, ".pdf", ".hocr", ".alto")


def _kind(path: Path) -> str:
    """What a file in a folder is. One that should be a page and is not counts as one, to be reported."""
    try:
        kind = sniff(path)
    except InputError:
        kind = "unknown"
    if kind in ("image", "pdf", *LAYOUTS):
        return kind
    broken = path.suffix.lower() in _PROMISING or (kind in ("empty", "unknown") and path.suffix.lower() == ".xml")
    return "broken" if broken else ""


def _stems(name: str) -> set[str]:
    """What an image might be called, less its extension, that belongs to this layout file."""
    stem = name.rpartition(".")[0]
    return {stem, stem.removesuffix(".page"), stem.removesuffix(".alto")}


def files_in(folder: Path, out: Path | None = None) -> Iterator[Path]:
    """The pages below a folder, in a fixed order.

    Left out are hidden files, files of other kinds, an image whose layout file lies beside it or in a
    subfolder `page` or `alto`, and what an earlier run wrote.
    """
    out, seen = out and out.resolve(), set()
    for root, folders, names in os.walk(folder, followlinks=True, onerror=_refuse):
        here = Path(root)
        real = here.resolve()
        if real in seen or (real == out and here != folder):  # a link back, or the results
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if name[0] != "." and name not in (PREVIEWS, "__MACOSX"))
        names = sorted(name for name in names if name[0] != "." and (here / name).is_file())
        if out and real.is_relative_to(out):
            names = _without_results(names)
        kinds = {name: _kind(here / name) for name in names}
        layouts = [name for name in names if kinds[name] in LAYOUTS]
        layouts += [
            p.name
            for sub in ("page", "alto")
            if sub in folders
            for p in (here / sub).glob("*.xml")
            if _kind(p) in LAYOUTS
        ]
        claimed = {stem for name in layouts for stem in _stems(name)}
        for name, kind in kinds.items():
            if kind and not (kind == "image" and claimed & {name, name.rpartition(".")[0]}):
                yield here / name


def _refuse(error: OSError) -> None:
    raise InputError(f"{error.filename}: {error.strerror}")


def _without_results(names: list[str]) -> list[str]:
    """In the output folder itself, tell results from inputs."""
    made = {name.removesuffix(suffix) for name in names for suffix in _LAYERS if name.endswith(suffix)}
    return [
        name
        for name in names
        if not name.endswith(_LAYERS)
        and not any(name.removesuffix(s) in made for s in (".page.xml", ".alto.xml", ".hocr") if name.endswith(s))
    ]


def expand(inputs: Iterable[Path], out: Path | None = None) -> Iterator[tuple[Path, Path]]:
    """Each file, once, with its folder relative to the input that it was found under."""
    seen = set()
    for given in inputs:
        found = (
            [(path, path.parent.relative_to(given)) for path in files_in(given, out)]
            if given.is_dir()
            else [(given, Path())]
        )
        for path, place in found or [(given, Path())]:  # an empty folder is reported when it is opened
            if (real := path.parent.resolve() / path.name) not in seen:
                seen.add(real)
                yield path, place
