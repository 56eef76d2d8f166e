import ast
import sys

import pytest

import hwstage
from helpers import ROOT, call

PLUGINS = [*ROOT.glob("plugins/hwstage_*"), ROOT / "plugins/example/hwstage_example"]


def imports(folder):
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_host_imports_no_plugin():
    assert not [name for name in imports(ROOT / "hwstage") if name.startswith("hwstage_")]


@pytest.mark.parametrize("plugin", PLUGINS, ids=lambda path: path.name)
def test_a_plugin_imports_only_itself_and_the_public_api(plugin):
    ours = {name for name in imports(plugin) if name.startswith("hwstage")}
    public = {"hwstage", *(f"hwstage.{name}" for name in hwstage.__all__)}
    assert ours
    assert not {name for name in ours - public if name.split(".")[0] != plugin.name}


def test_formats_know_nothing_of_methods():
    allowed = {"formats", "layout", "errors", "limits", "decoding", "modes", "page", "version"}
    used = {name.split(".")[1] for name in imports(ROOT / "hwstage/formats") if name.startswith("hwstage")}
    assert used <= allowed


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("sys.argv = ['', '--help']; main()", "numpy PIL lxml"),
        ("sys.argv = ['', 'plugins']; main()", "numpy PIL lxml"),
        ("sys.argv = ['', 'clean', sys.argv[1], 'out.png']; main()", "sklearn scipy torch lxml"),
    ],
)
def test_a_command_imports_nothing_heavy_that_it_does_not_need(code, heavy, scan):
    report = f"atexit.register(lambda: print('loaded:', [m for m in {heavy.split()} if m in sys.modules]))"
    program = f"import atexit, sys; {report}; from hwstage.cli import main; {code}"
    assert call(sys.executable, "-c", program, scan, cwd=scan.parent).stdout.endswith("loaded: []\n")
