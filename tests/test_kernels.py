import subprocess
import sys

import numpy as np

from sapg_opt.kernels import kernel

HELPER = """
from sapg_opt.kernels import helper

@helper
def changed(x: float) -> float:
    return {}
"""
KERNEL = """
from helping import changed
from sapg_opt.kernels import kernel

@kernel
def run(x: float) -> float:
    return changed(x)

print(run(3))
"""


def test_one_compilation_serves_any_layout_and_any_kind_of_number():
    @kernel
    def corner(values: np.ndarray, factor: float) -> float:
        return values[0, 1] * factor

    values = np.arange(6.0).reshape(2, 3)
    assert corner(values, 2) == 2.0
    assert corner(values.T, 0.5) == 1.5
    assert corner(np.broadcast_to(values[1], (2, 3)), np.float32(2)) == 8.0


def test_kept_machine_code_follows_a_change_to_a_helper_in_another_file(tmp_path):
    (tmp_path / "script.py").write_text(KERNEL)
    for formula, expected in (("2 * x", 6.0), ("x * x * x", 27.0)):
        (tmp_path / "helping.py").write_text(HELPER.format(formula))
        assert float(subprocess.check_output([sys.executable, tmp_path / "script.py"])) == expected


def test_damaged_machine_code_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kept"))
    (tmp_path / "script.py").write_text(KERNEL)
    (tmp_path / "helping.py").write_text(HELPER.format("2 * x"))

    def run():
        assert float(subprocess.check_output([sys.executable, tmp_path / "script.py"])) == 6.0
        return {path.suffix: path for path in tmp_path.rglob("*.nb[ic]")}

    run()[".nbi"].write_bytes(b"")
    code = run()[".nbc"]
    code.write_bytes(code.read_bytes()[:200].ljust(code.stat().st_size, b"\0"))
    written_ns = run()[".nbc"].stat().st_mtime_ns
    assert run()[".nbc"].stat().st_mtime_ns == written_ns
