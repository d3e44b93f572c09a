"""Basic term as LLVM IR text with explicit vector types, compiled by llvmlite without numba.

No fast-math flags: the order of every sum is fixed by the IR. Environment: LANES (default 16),
TARGET_CPU (default this CPU), OBJECT_CACHE (a file in which to keep the machine code).
"""

import ctypes
import os
import struct
import time
from pathlib import Path

import numpy as np

start = time.perf_counter()
import llvmlite.binding as llvm

import_seconds = time.perf_counter() - start
import common
import limit_common

W = int(os.environ.get("LANES", 16))
V, I, M = f"<{W} x double>", f"<{W} x i64>", f"<{W} x i1>"


class Text:
    """Just enough of an IR writer for loops over vectors of policies."""

    def __init__(self):
        self.slots, self.lines, self.n = [], [], 0

    def op(self, text):
        self.n += 1
        self.lines.append(f"%x{self.n} = {text}")
        return f"%x{self.n}"

    def const(self, x):
        return f"splat (double 0x{struct.pack('>d', x).hex()})"

    def f(self, op, a, b):
        return self.op(f"f{op} {V} {a}, {b}")

    def at(self, base, index):
        return self.op(f"getelementptr double, ptr {base}, i64 {index}")

    def get(self, p, ty=V):
        return self.op(f"load {ty}, ptr {p}, align 8")

    def put(self, p, x, ty=V):
        self.lines.append(f"store {ty} {x}, ptr {p}, align 8")

    def slot(self, first, ty=V):
        name = f"%s{len(self.slots)}"
        self.slots.append(f"{name} = alloca {ty}")
        self.put(name, first, ty)
        return name

    def add_to(self, p, x):
        self.put(p, self.f("add", self.get(p), x))

    def splat(self, x, ty="double"):
        one = self.op(f"insertelement <{W} x {ty}> poison, {ty} {x}, i32 0")
        return self.op(
            f"shufflevector <{W} x {ty}> {one}, <{W} x {ty}> poison, <{W} x i32> zeroinitializer"
        )

    def fold_into(self, p, x):
        """Add the lanes of x, eight at a time, to eight running totals."""
        total = self.get(p, "<8 x double>")
        for lo in range(0, W, 8):
            lanes = ", ".join(f"i32 {lo + j}" for j in range(8))
            part = self.op(f"shufflevector {V} {x}, {V} poison, <8 x i32> <{lanes}>")
            total = self.op(f"fadd <8 x double> {total}, {part}")
        self.put(p, total, "<8 x double>")

    def loop(self, lo, hi, step=1):
        counter = self.slot(lo, "i64")
        tag = counter[1:]
        self.lines += [f"br label %h{tag}", f"h{tag}:"]
        i = self.get(counter, "i64")
        more = self.op(f"icmp slt i64 {i}, {hi}")
        self.lines += [f"br i1 {more}, label %b{tag}, label %e{tag}", f"b{tag}:"]
        yield i
        self.put(counter, self.op(f"add i64 {i}, {step}"), "i64")
        self.lines += [f"br label %h{tag}", f"e{tag}:"]

    def function(self, params):
        return "\n".join(
            [
                f"define void @kernel({params}) {{",
                *self.slots,
                *self.lines,
                "ret void",
                "}",
                f"declare {V} @llvm.rint.v{W}f64({V})",
                f"declare {V} @llvm.masked.gather.v{W}f64.v{W}p0(<{W} x ptr>, i32, {M}, {V})",
            ]
        )


def source():
    g = Text()
    for i in g.loop(0, "%n", W):
        age, months, sa = (
            g.get(g.at("%age", i), I),
            g.get(g.at("%months", i), I),
            g.get(g.at("%sa", i)),
        )
        years = g.op(f"udiv i64 {g.get(g.at('%months', i), 'i64')}, 12")
        annuity, pp, pc, pe, pk = (g.slot(g.const(0)) for _ in range(5))
        for second in (False, True):
            state = g.slot(g.const(1))
            for y in g.loop(0, years):
                row = g.at("%qm", g.op(f"mul i64 {y}, %ages"))
                cells = g.op(f"getelementptr double, ptr {row}, {I} {age}")
                q = g.op(
                    f"call {V} @llvm.masked.gather.v{W}f64.v{W}p0(<{W} x ptr> {cells}, i32 8, {M} splat (i1 true), {V} poison)"
                )
                t0 = g.op(f"mul i64 {y}, 12")
                live = g.op(f"icmp sgt {I} {months}, {g.splat(t0, 'i64')}")
                g.put(state, g.op(f"select {M} {live}, {V} {g.get(state)}, {V} zeroinitializer"))
                for t in g.loop(t0, g.op(f"add i64 {t0}, 12")):
                    df, stay, unit = (
                        g.splat(g.get(g.at(p, t), "double")) for p in ("%v", "%stay", "%unit")
                    )
                    alive = g.get(state)
                    dead = g.f("mul", alive, q)
                    c = g.f("mul", dead, sa)
                    if not second:
                        g.add_to(annuity, g.f("mul", alive, df))
                        g.add_to(pc, g.f("mul", c, df))
                    else:
                        p, e = g.f("mul", alive, premium), g.f("mul", alive, unit)
                        k = g.op(
                            f"select i1 {g.op(f'icmp slt i64 {t}, 12')}, {V} {p}, {V} zeroinitializer"
                        )
                        for total, x in ((pp, p), (pe, e), (pk, k)):
                            g.add_to(total, g.f("mul", x, df))
                        base = g.at("%flows", g.op(f"mul i64 {t}, 32"))
                        for j, x in enumerate((p, c, e, k)):
                            g.fold_into(g.at(base, 8 * j), x)
                    g.put(state, g.f("mul", g.f("sub", alive, dead), stay))
            if not second:
                raw = g.f(
                    "mul",
                    g.f("mul", g.const(1.5), g.f("div", g.get(pc), g.get(annuity))),
                    g.const(100),
                )
                rounded = g.f("div", g.op(f"call {V} @llvm.rint.v{W}f64({V} {raw})"), g.const(100))
                real = g.op(f"icmp sgt {I} {months}, zeroinitializer")
                premium = g.op(f"select {M} {real}, {V} {rounded}, {V} zeroinitializer")
        out = [g.get(p) for p in (pp, pc, pe, pk)]
        out.append(g.f("sub", g.f("sub", g.f("sub", out[0], out[1]), out[2]), out[3]))
        for j, x in enumerate(out):
            g.put(g.at(g.at("%pv", g.op(f"mul i64 %n, {j}")), i), x)
    pointers = ", ".join(
        f"ptr noalias %{p}"
        for p in ["age", "months", "sa", "qm", "stay", "v", "unit", "pv", "flows"]
    )
    return g.function(f"i64 %n, i64 %ages, {pointers}")


def load(make_source, cache=None):
    """Return the engine (keep it alive) and the kernel's address."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu = os.environ.get("TARGET_CPU")
    machine = llvm.Target.from_default_triple().create_target_machine(
        cpu=cpu or llvm.get_host_cpu_name(),
        features="" if cpu else llvm.get_host_cpu_features().flatten(),
        opt=2,
        jit=True,
    )
    if cache and Path(cache).exists():
        code = Path(cache).read_bytes()
    else:
        module = llvm.parse_assembly(make_source())
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        builder = llvm.create_pass_builder(
            machine, llvm.create_pipeline_tuning_options(speed_level=1)
        )
        builder.getModulePassManager().run(module, builder)
        code = machine.emit_object(module)
        if cache:
            Path(cache).write_bytes(code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine, engine.get_function_address("kernel")


if __name__ == "__main__":
    args = common.arguments()
    start = time.perf_counter()
    engine, address = load(source, os.environ.get("OBJECT_CACHE"))
    load_seconds = time.perf_counter() - start
    native = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 2, *[ctypes.c_void_p] * 9)(address)

    def kernel(age, months, sa, annual, qm, spot, stay, v, unit, pv):
        flows = np.zeros((len(v), 4, 8))
        native(
            len(age),
            qm.shape[1],
            *(a.ctypes.data for a in (age, months, sa, qm, stay, v, unit, pv, flows)),
        )
        return flows.sum(axis=2).T

    limit_common.measure(
        "llvmlite",
        args,
        kernel,
        pad=W,
        import_seconds=round(import_seconds, 4),
        load_seconds=round(load_seconds, 4),
    )
