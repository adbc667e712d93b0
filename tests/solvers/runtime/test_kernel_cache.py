"""Each load of the example package stands for a new process, with only the disk in common."""

import importlib
import pickle
import sys

import numba
import pytest
from numba.core import caching
from numba.core.caching import IndexDataCacheFile

from smvs_solvers.runtime import cache_notice, compiled

SOURCES = {
    "__init__": "",
    "unrelated": "LIMIT = 1",
    "constants": "FACTOR = 2\nOFFSET = 0",
    "shapes": "from collections import namedtuple\nPair = namedtuple('Pair', 'low high')",
    "helpers": """
from smvs_solvers.runtime.compiled import inlined
from . import constants
from .constants import FACTOR
@inlined
def inner(x): return FACTOR * x + constants.OFFSET
@inlined
def outer(x): return inner(x) + 1
""",
    "kernels": """
from smvs_solvers.runtime.compiled import lean_kernel
from . import unrelated
from .helpers import outer
@lean_kernel
def compute(pair): return outer(pair.high)
""",
}


class Package:
    def __init__(self, folder):
        self.folder = folder / "cached_example"
        self.folder.mkdir()
        for name, source in SOURCES.items():
            (self.folder / f"{name}.py").write_text(source)

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def run(self):
        """Return the kernel's answer, and whether it came from the cache."""
        try:
            compute = importlib.import_module("cached_example.kernels").compute
            answer = compute(importlib.import_module("cached_example.shapes").Pair(10, 20))
            return answer, bool(compute.stats.cache_hits)
        finally:
            for name in [name for name in sys.modules if name.startswith("cached_example")]:
                del sys.modules[name]


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    cache_notice.said.clear()
    return Package(tmp_path)


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (("unrelated", "1", "2"), (41, True)),
        (("helpers", "+ 1", "+ 2"), (42, False)),
        (("helpers", "FACTOR * x", "FACTOR + x"), (23, False)),
        (("constants", "FACTOR = 2", "FACTOR = 3"), (61, False)),
        (("constants", "OFFSET = 0", "OFFSET = 5"), (46, False)),
        (("shapes", "low high", "high low"), (21, False)),
    ],
)
def test_a_kernel_is_compiled_again_only_if_what_it_uses_changes(package, edit, expected):
    assert package.run() == (41, False)
    package.edit(*edit)
    assert package.run() == expected
    assert package.run() == (expected[0], True)


def one_bit_flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda content: b""),
        ("*.nbi", lambda content: pickle.dumps(numba.__version__) + b"csmvs_solvers\nGone\n."),
        ("*.nbc", lambda content: content[:100]),
        ("*.nbc", one_bit_flipped),
    ],
)
def test_a_damaged_cache_is_replaced(package, pattern, damage):
    package.run()
    (file,) = package.folder.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert package.run() == (41, False)
    assert package.run() == (41, True)


def test_a_full_disk_costs_only_the_cache(package, monkeypatch, capsys):
    def refuse(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert package.run() == package.run() == (41, False)
    message = capsys.readouterr().err
    assert message.count("NUMBA_CACHE_DIR") == 1
    assert "No space left" in message and str(package.folder) in message


def test_numba_has_the_private_parts_that_kernels_rest_on(package):
    """Without them smvs still works, so only this test shows that it has become slower."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    assert compiled._if_known(**options, no_such_option=True) == options
    assert [package.run(), package.run()] == [(41, False), (41, True)]


@pytest.mark.parametrize("part", ["FunctionCache", "NullCache", "_cache_file"])
def test_kernels_run_when_numbas_cache_has_changed(package, monkeypatch, capsys, part):
    if part == "_cache_file":
        monkeypatch.setattr(caching.FunctionCache, "__init__", lambda self, function: None)
    else:
        monkeypatch.delitem(sys.modules, "smvs_solvers.runtime.kernel_cache", raising=False)
        monkeypatch.delattr(caching, part)
    assert package.run() == package.run() == (41, False)
    assert capsys.readouterr().err.count(f"the cache of Numba {numba.__version__}") == 1
