"""Turns LLVM IR into a function that Python can call."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from thiele.engine.native import cache as disk

_POINTER, _INTEGER = ctypes.c_void_p, ctypes.c_int64
_SIGNATURE = ctypes.CFUNCTYPE(None, _POINTER, _POINTER, _INTEGER, *[_POINTER] * 4, _INTEGER)
_LOCK = threading.Lock()

C_FUNCTIONS: dict[str, str | None] = (
    {"floor": "ucrtbase", "__chkstk": "ntdll"} if sys.platform == "win32" else {"floor": None}
)
"""What compiled code may call, and its library, or None for the process's own.

Left to itself on Windows, LLVM takes each from whichever loaded C runtime it comes to first.
"""


@dataclass(frozen=True)
class Compiled:
    call: Callable[..., None]
    """Releases the interpreter's lock while it runs."""
    engine: Any
    """Owns the machine code."""


@dataclass(frozen=True)
class _Target:
    """All that machine code depends on, besides its source."""

    triple: str
    cpu: str
    features: str
    optimised: bool
    llvm: str

    @classmethod
    def of(cls, cpu: str, optimised: bool) -> _Target:
        """This processor, unless `cpu` names another."""
        import llvmlite
        import llvmlite.binding as llvm

        try:
            features = "" if cpu else llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot list them on every system
            features = ""
        version = f"{llvmlite.__version__} {llvm.llvm_version_info}"
        triple = llvm.get_process_triple()
        return cls(triple, cpu or llvm.get_host_cpu_name(), features, optimised, version)

    def machine(self) -> Any:
        import llvmlite.binding as llvm

        return llvm.Target.from_triple(self.triple).create_target_machine(
            cpu=self.cpu, features=self.features, opt=2 if self.optimised else 0, jit=True
        )


@cache
def why_unavailable() -> str:
    """Why native code cannot run here, or nothing if it can."""
    try:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
        llvm.create_mcjit_compiler(llvm.parse_assembly(""), _Target.of("", False).machine())
    except (ImportError, OSError, RuntimeError) as error:
        return f"llvmlite cannot be loaded ({error})"
    # LLVM ends the process when it cannot find a function that compiled code calls.
    for name, library in C_FUNCTIONS.items():
        if not (address := _address(name, library) or llvm.address_of_symbol(name)):
            return f"the C library's {name} cannot be found"
        llvm.add_symbol(name, address)
    return ""


def _address(name: str, library: str | None) -> int | None:
    try:
        return ctypes.cast(ctypes.CDLL(library)[name], ctypes.c_void_p).value
    except (OSError, AttributeError):
        return None


def compile_kernel(source: str, *, optimised: bool) -> Compiled:
    """Code that is not `optimised` compiles several times as fast, and gives the same results.

    `THIELE_CPU` names a processor to compile for (`x86-64`, `haswell`) in place of this one.
    """
    with _LOCK:
        return _compile(source, os.environ.get("THIELE_CPU", ""), optimised)


@lru_cache(maxsize=64)
def _compile(source: str, cpu: str, optimised: bool) -> Compiled:
    import llvmlite.binding as llvm

    target = _Target.of(cpu, optimised)
    key = disk.key_of(repr(target), source)
    if (code := disk.load(key)) is None:
        code = _machine_code(source, target)
        disk.save(key, code)
    empty = llvm.parse_assembly("")
    empty.triple = target.triple
    engine = llvm.create_mcjit_compiler(empty, target.machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return Compiled(_SIGNATURE(engine.get_function_address("kernel")), engine)


def _machine_code(source: str, target: _Target) -> bytes:
    import llvmlite.binding as llvm

    machine, module = target.machine(), llvm.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    return bytes(machine.emit_object(module))
