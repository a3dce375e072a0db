import json
import os

import pytest
from click.testing import CliRunner

from sapg_opt.cache import cached_bytes, entries, fingerprint
from sapg_opt.cli.commands.cache import cache
from sapg_opt.errors import InputError


@pytest.fixture(autouse=True)
def _small_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SAPG_OPT_CACHE", str(tmp_path))
    monkeypatch.setenv("SAPG_OPT_CACHE_MB", "0.0035")


def was_built(name, size=1000):
    """Ask for an entry, a minute after the last request."""
    for entry in entries():
        os.utime(entry.path, ns=(0, entry.last_used_ns - 60 * 10**9))
    built = []
    content = cached_bytes("map", fingerprint(name), lambda: built.append(name) or bytes(size))
    assert content == bytes(size)
    return bool(built)


def test_the_least_recently_used_entry_goes_first():
    assert [was_built(name) for name in "abcad"] == [True, True, True, False, True]
    assert sum(entry.size_bytes for entry in entries()) <= 3500
    assert [was_built(name) for name in "acdb"] == [False, False, False, True]


def test_an_entry_larger_than_the_cache_pushes_nothing_out():
    assert was_built("small")
    assert [was_built("large", 4000) for _ in range(2)] == [True, True]
    assert not was_built("small")


def test_the_command_shows_and_clears_only_its_own_files(tmp_path):
    was_built("a")
    others = [tmp_path / "notes.bin", tmp_path / "map" / "mine.bin"]
    for path in others:
        path.write_bytes(bytes(9000))
    was_built("b")
    shown = json.loads(CliRunner().invoke(cache, ["--json"]).output)
    assert shown["kinds"] == {"map": {"entries": 2, "size_mb": pytest.approx(2064e-6)}}
    assert "performance maps" in CliRunner().invoke(cache).output
    assert "Cleared" in CliRunner().invoke(cache, ["--clear"]).output
    assert entries() == []
    assert all(path.exists() for path in others)


@pytest.mark.parametrize("limit", ["2 GB", "-1", "nan", "inf"])
def test_a_bad_limit_is_named(monkeypatch, limit):
    monkeypatch.setenv("SAPG_OPT_CACHE_MB", limit)
    with pytest.raises(InputError, match="SAPG_OPT_CACHE_MB: expected a size in MB"):
        was_built("a")
