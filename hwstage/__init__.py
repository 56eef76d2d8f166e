"""Find the handwriting on a page, and hand the OCR engine a page without it.

The names in `__all__`, and `hwstage.testing`, are the public API. Each is imported when it is first
used, so that a plugin's `from hwstage import hookimpl` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hwstage.version import __version__

if TYPE_CHECKING:
    from hwstage.api import load_model, load_recipe, separate
    from hwstage.components import Components
    from hwstage.errors import HwstageError, InputError, PluginError, UsageError
    from hwstage.evaluation import Confusion, evaluate
    from hwstage.examples import Example
    from hwstage.explanation import Explanation, explain
    from hwstage.hookspecs import hookimpl
    from hwstage.labels import UNLABELLED, Label
    from hwstage.layout import Element, Layout
    from hwstage.limits import Limits
    from hwstage.model import Model
    from hwstage.page import Page
    from hwstage.parts import Component, Featurizer, Relabeler, Segmenter
    from hwstage.reading import read_pages
    from hwstage.recipe import Recipe
    from hwstage.registry import load_plugin
    from hwstage.result import Result
    from hwstage.threads import thread_count
    from hwstage.training import train
    from hwstage.truth import read_labelled
    from hwstage.units import Units

__all__ = [
    "UNLABELLED", "Component", "Components", "Confusion", "Element", "Example", "Explanation", "Featurizer",
    "HwstageError", "InputError", "Label", "Layout", "Limits", "Model", "Page", "PluginError", "Recipe",
    "Relabeler", "Result", "Segmenter", "Units", "UsageError", "__version__", "evaluate", "explain", "hookimpl",
    "load_model", "load_plugin", "load_recipe", "read_labelled", "read_pages", "separate", "thread_count", "train",
]  # fmt: skip

_MODULES = {
    "api": ("load_model", "load_recipe", "separate"),
    "components": ("Components",),
    "errors": ("HwstageError", "InputError", "PluginError", "UsageError"),
    "evaluation": ("Confusion", "evaluate"),
    "examples": ("Example",),
    "explanation": ("Explanation", "explain"),
    "hookspecs": ("hookimpl",),
    "labels": ("UNLABELLED", "Label"),
    "layout": ("Element", "Layout"),
    "limits": ("Limits",),
    "model": ("Model",),
    "page": ("Page",),
    "parts": ("Component", "Featurizer", "Relabeler", "Segmenter"),
    "reading": ("read_pages",),
    "recipe": ("Recipe",),
    "registry": ("load_plugin",),
    "result": ("Result",),
    "threads": ("thread_count",),
    "training": ("train",),
    "truth": ("read_labelled",),
    "units": ("Units",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"hwstage.{module}"), name)
        raise AttributeError(f"module 'hwstage' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
