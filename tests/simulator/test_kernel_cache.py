import os
import sys
import time
from collections import namedtuple
from importlib import import_module, invalidate_caches

import pytest

from ascertain.simulator import kernel_cache

KERNEL = "from ascertain.simulator.compiled import kernel\n"
SOURCES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "inner": f"{KERNEL}from . import constants\n@kernel\ndef add(x): return x + constants.STEP\n",
    "outer": f"{KERNEL}from .inner import add\n@kernel\ndef run(x): return 10 * add(x)\n",
    "apart": f"{KERNEL}@kernel\ndef run(pair): return pair.first\n",
}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache/ascertain"


@pytest.fixture
def install(cache, tmp_path_factory, monkeypatch):
    """Imports a kernel afresh, from a new folder each time."""

    def fresh(module="outer", **edits):
        folder = tmp_path_factory.mktemp("install")
        (folder / "toys").mkdir()
        for name, source in (SOURCES | edits).items():
            (folder / f"toys/{name}.py").write_text(source)
        for name in [name for name in sys.modules if name.partition(".")[0] == "toys"]:
            del sys.modules[name]
        monkeypatch.syspath_prepend(folder)
        invalidate_caches()
        return import_module(f"toys.{module}").run

    return fresh


def call(kernel):
    """The answer, and whether it took a compilation."""
    return kernel(1), bool(kernel.stats.cache_misses)


def test_a_kernel_follows_a_constant_two_imports_away_and_no_other_change(install):
    assert call(install()) == (20, True)
    assert call(install(apart="")) == (20, False)
    assert call(install(constants="STEP = 2\n")) == (30, True)
    assert call(install()) == (20, False)


def test_a_kernel_follows_a_change_in_a_part_that_has_no_file_of_its_own(install, cache):
    inner = SOURCES["inner"].replace("kernel", "kernel_part")
    assert call(install(inner=inner)) == (20, True)
    assert call(install(inner=inner)) == (20, False)
    assert call(install(inner=inner.replace("x +", "3 * x +"))) == (40, True)
    assert {path.name.partition("-")[0] for path in cache.iterdir()} == {"run"}


def test_an_upgrade_after_the_import_does_not_file_old_code_as_new(install):
    old = install()
    with open(sys.modules["toys.constants"].__file__, "w") as file:  # noqa: PTH123
        file.write("STEP = 2\n")
    assert old(1) == 20
    assert install(constants="STEP = 2\n")(1) == 30


def test_a_kernel_follows_the_order_of_its_arguments_fields(install):
    for fields in ("first second", "second first"):
        pair = namedtuple("Pair", fields)(first=1, second=2)
        assert install("apart")(pair) == 1


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[:-99], lambda old: old[:900] + bytes(500) + old[1400:]],
    ids=["emptied", "cut", "overwritten"],
)
def test_a_damaged_file_is_rebuilt(install, cache, damage):
    install()(1)
    for path in cache.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert call(install()) == (20, True)
    assert call(install()) == (20, False)


def test_a_folder_that_cannot_be_written_stops_nothing(install, cache):
    cache.parent.touch()
    assert call(install()) == (20, True)


def test_only_kernels_long_unused_are_removed(install, cache):
    install()(1)
    [used], [unused] = cache.glob("run-*"), cache.glob("add-*")
    (cache / "notes.txt").touch()
    long_ago = time.time() - (kernel_cache.DAYS_KEPT_UNUSED + 1) * 86_400
    for path in cache.iterdir():
        os.utime(path, (long_ago, long_ago))
    assert call(install()) == (20, False)
    kernel_cache._prune.cache_clear()
    install(constants="STEP = 2\n")(1)
    assert [path.exists() for path in (used, cache / "notes.txt", unused)] == [True, True, False]
