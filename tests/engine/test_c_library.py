"""Compiled code calls only the C functions that are bound for it."""

import ctypes
import struct
import sys

import llvmlite.binding as llvm
import pytest
from support import run

from thiele.engine.native import compiler


def undefined_in(code):
    """The names that a 64-bit ELF object file needs from outside. LLVM writes ELF on Windows too."""
    (start,), (count,) = struct.unpack_from("<Q", code, 40), struct.unpack_from("<H", code, 60)
    sections = [struct.unpack_from("<IIQQQQII", code, start + 64 * i) for i in range(count)]
    _, _, _, _, offset, size, link, _ = next(section for section in sections if section[1] == 2)
    symbols = struct.iter_unpack("<IBBHQQ", code[offset : offset + size])
    names = (code[sections[link][4] + s[0] :].partition(b"\0")[0] for s in symbols if not s[3])
    return {name.decode() for name in names if name}


@pytest.mark.skipif(sys.platform == "darwin", reason="its object files are not ELF")
def test_a_kernel_for_the_oldest_processor_calls_nothing_that_is_unbound(monkeypatch):
    codes, original = [], compiler._machine_code
    monkeypatch.setattr(
        compiler, "_machine_code", lambda *a: codes.append(original(*a)) or codes[-1]
    )
    monkeypatch.setenv("THIELE_CACHE", "off")
    monkeypatch.setenv("THIELE_CPU", "generic")
    compiler._compile.cache_clear()
    basis = {"mortality": "0.01 * (log(age) / 9) * exp(-t / 9) * 1.01 ** floor(age / 7)"}
    native, numpy = (run(basis=basis, backend=b, step="monthly") for b in ("native", "numpy"))
    assert native.summary.npv == pytest.approx(numpy.summary.npv, rel=1e-12)
    assert codes
    assert set().union(*map(undefined_in, codes)) <= set(compiler.C_FUNCTIONS)


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has several C runtimes")
def test_floor_comes_from_the_universal_c_runtime():
    assert not compiler.why_unavailable()
    assert (
        llvm.address_of_symbol("floor")
        == ctypes.cast(ctypes.cdll.ucrtbase["floor"], ctypes.c_void_p).value
    )
