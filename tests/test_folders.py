"""A result's folder changes as a whole, whatever goes wrong while it is written."""

import errno
import itertools
import os
import shutil

import pandas as pd
import pytest

from sapg_opt import folders
from sapg_opt.errors import InputError, InputWarning
from sapg_opt.folders import csv_text, finish_saving, write_folder

OLD = {"a.csv": "old a", "b.json": "old b", "extra.toml": "old extra"}
NEW = {"a.csv": "new a", "b.json": "new b", "c.png": "new c"}
OWN = {"notes.txt": "the user's"}


def content(folder, with_hidden=True):
    shown = [path for path in folder.iterdir() if with_hidden or not path.name.startswith(".")]
    return {path.name: path.read_text() for path in shown}


@pytest.fixture
def folder(tmp_path):
    return write_folder(tmp_path / "results", OLD | OWN)


def test_an_earlier_result_goes_and_a_users_files_stay(folder):
    assert content(write_folder(folder, NEW, ["*.toml"])) == NEW | OWN


def test_nothing_is_outdated_where_there_was_no_result(tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    assert content(write_folder(tmp_path, NEW, ["*.toml"])) == NEW | {"mine.toml": "mine"}


def test_a_full_disk_changes_nothing(folder, monkeypatch):
    def write_to_disk(path, text):
        if path.name == "c.png":
            raise OSError(errno.ENOSPC, "No space left on device")
        path.write_text(text)

    monkeypatch.setattr(folders, "write_to_disk", write_to_disk)
    with pytest.raises(InputError, match="No space left"):
        write_folder(folder, NEW, ["*.toml"])
    assert content(folder) == OLD | OWN


def test_a_kill_at_any_move_leaves_one_run_whole(folder, tmp_path, monkeypatch):
    """A copy of the folder before each move is what a killed process would leave."""
    copies, numbers = [], itertools.count()

    def copying(move):
        def copy_and_move(source, target):
            copies.append(shutil.copytree(folder, tmp_path / f"killed-{next(numbers)}"))
            move(source, target)

        return copy_and_move

    with monkeypatch.context() as patch:
        patch.setattr(os, "rename", copying(os.rename))
        patch.setattr(os, "replace", copying(os.replace))
        write_folder(folder, NEW, ["*.toml"])
    outcomes = []
    for copy in copies:
        shown = content(copy, with_hidden=False).items()
        assert shown <= (OLD | OWN).items() or shown <= (NEW | OWN).items()
        finish_saving(copy)
        outcomes.append([OLD | OWN, NEW | OWN].index(content(copy)))
    assert outcomes == sorted(outcomes)
    assert set(outcomes) == {0, 1}


@pytest.mark.parametrize("move", ["rename", "replace"])
def test_a_file_that_is_open_elsewhere_sends_the_result_next_door(folder, monkeypatch, move):
    real = getattr(os, move)

    def refusing(source, target):
        if folder / "b.json" in (source, target):
            raise PermissionError(errno.EACCES, "Access is denied")
        real(source, target)

    monkeypatch.setattr(os, move, refusing)
    for name in ("results-2", "results-3"):
        with pytest.warns(InputWarning, match=rf"b\.json cannot be replaced.*{name}"):
            assert content(write_folder(folder, NEW, ["*.toml"])) == NEW
    assert content(folder) == OLD | OWN


def test_a_csv_holds_no_formula():
    table = pd.DataFrame({"=a": ["=1+1", "-5 K", "-1+SUM(A1)", " @x", "text"], "b": -1.5})
    lines = [line.removesuffix(",-1.5") for line in csv_text(table).splitlines()]
    assert lines == ["'=a,b", "'=1+1", "-5 K", "'-1+SUM(A1)", "' @x", "text"]


def test_a_csv_is_marked_as_utf_8_where_excel_needs_that():
    assert csv_text(pd.DataFrame({"主汽温度": [1]})).encode().startswith(b"\xef\xbb\xbf")
    assert csv_text(pd.DataFrame({"steam": [1]})) == "steam\n1\n"
