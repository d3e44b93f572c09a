"""Basic term as fused numba kernels. Point NUMBA_CACHE_DIR at an empty folder to time the JIT.

"block": 256 policies in the inner loop, vectorised by LLVM (sums may be reassociated).
"scalar": one policy at a time, rates converted in advance.
"naive": one policy at a time, every power taken where the formula states it.
"""

import time

import numpy as np

start = time.perf_counter()
from numba import njit

import_seconds = time.perf_counter() - start
import common
import limit_common

B = 256
OPTIONS = dict(cache=True, nogil=True, error_model="numpy")


@njit(**OPTIONS)
def naive(age, months, sa, annual, qm, spot, stay, v, unit, pv):
    flows = np.zeros((4, len(v)))
    for i in range(len(age)):
        premium = pp = pc = pe = pk = 0.0
        for second in range(2):
            alive = 1.0
            annuity = pp = pc = pe = pk = 0.0
            for t in range(months[i]):
                y = t // 12
                dead = alive * (1 - (1 - annual[y, age[i]]) ** (1 / 12))
                df = (1 + spot[y]) ** (-t / 12)
                pc += dead * sa[i] * df
                if second:
                    p = alive * premium
                    e = alive * (5 * 1.01 ** (t / 12) + (300.0 if t == 0 else 0.0))
                    k = p if t < 12 else 0.0
                    pp += p * df
                    pe += e * df
                    pk += k * df
                    flows[0, t] += p
                    flows[1, t] += dead * sa[i]
                    flows[2, t] += e
                    flows[3, t] += k
                else:
                    annuity += alive * df
                alive = (alive - dead) * (1 - max(0.1 - 0.02 * y, 0.02)) ** (1 / 12)
            if not second:
                premium = np.rint(1.5 * pc / annuity * 100) / 100
        pv[0, i] = pp
        pv[1, i] = pc
        pv[2, i] = pe
        pv[3, i] = pk
        pv[4, i] = pp - pc - pe - pk
    return flows


@njit(**OPTIONS)
def scalar(age, months, sa, annual, qm, spot, stay, v, unit, pv):
    flows = np.zeros((4, len(v)))
    for i in range(len(age)):
        alive, s = 1.0, sa[i]
        annuity = pp = pc = pe = pk = 0.0
        for y in range(months[i] // 12):
            q = qm[y, age[i]]
            for t in range(12 * y, 12 * y + 12):
                dead = alive * q
                annuity += alive * v[t]
                pc += dead * s * v[t]
                alive = (alive - dead) * stay[t]
        premium = np.rint(1.5 * pc / annuity * 100) / 100
        alive = 1.0
        for y in range(months[i] // 12):
            q = qm[y, age[i]]
            for t in range(12 * y, 12 * y + 12):
                dead, p, e = alive * q, alive * premium, alive * unit[t]
                k = p if t < 12 else 0.0
                pp += p * v[t]
                pe += e * v[t]
                pk += k * v[t]
                flows[0, t] += p
                flows[1, t] += dead * s
                flows[2, t] += e
                flows[3, t] += k
                alive = (alive - dead) * stay[t]
        pv[0, i] = pp
        pv[1, i] = pc
        pv[2, i] = pe
        pv[3, i] = pk
        pv[4, i] = pp - pc - pe - pk
    return flows


@njit(fastmath={"reassoc", "contract", "nsz"}, **OPTIONS)
def block(age, months, sa, annual, qm, spot, stay, v, unit, pv):
    flows = np.zeros((4, len(v)))
    # One scratch array with constant offsets lets LLVM prove that the rows do not overlap.
    w = np.empty(9 * B)
    L, Q, S, P, A, PP, PC, PE, PK = 0, B, 2 * B, 3 * B, 4 * B, 5 * B, 6 * B, 7 * B, 8 * B
    for lo in range(0, len(age), B):
        for j in range(B):
            w[L + j] = 1.0
            w[S + j] = sa[lo + j]
            w[A + j] = w[PP + j] = w[PC + j] = w[PE + j] = w[PK + j] = 0.0
        for t in range(months[lo]):
            if t % 12 == 0:
                for j in range(B):
                    w[Q + j] = qm[t // 12, age[lo + j]]
                    if t >= months[lo + j]:
                        w[L + j] = 0.0
            df, st = v[t], stay[t]
            for j in range(B):
                alive = w[L + j]
                dead = alive * w[Q + j]
                w[A + j] += alive * df
                w[PC + j] += dead * w[S + j] * df
                w[L + j] = (alive - dead) * st
        for j in range(B):
            w[P + j] = np.rint(1.5 * w[PC + j] / max(w[A + j], 1e-300) * 100) / 100
            w[L + j] = 1.0
        for t in range(months[lo]):
            if t % 12 == 0:
                for j in range(B):
                    w[Q + j] = qm[t // 12, age[lo + j]]
                    if t >= months[lo + j]:
                        w[L + j] = 0.0
            df, st, u, rate = v[t], stay[t], unit[t], 1.0 if t < 12 else 0.0
            fp = fc = fe = fk = 0.0
            for j in range(B):
                alive = w[L + j]
                dead, p, e = alive * w[Q + j], alive * w[P + j], alive * u
                k = p * rate
                w[PP + j] += p * df
                w[PE + j] += e * df
                w[PK + j] += k * df
                fp += p
                fc += dead * w[S + j]
                fe += e
                fk += k
                w[L + j] = (alive - dead) * st
            flows[0, t] += fp
            flows[1, t] += fc
            flows[2, t] += fe
            flows[3, t] += fk
        for j in range(B):
            pv[0, lo + j] = w[PP + j]
            pv[1, lo + j] = w[PC + j]
            pv[2, lo + j] = w[PE + j]
            pv[3, lo + j] = w[PK + j]
            pv[4, lo + j] = w[PP + j] - w[PC + j] - w[PE + j] - w[PK + j]
    return flows


if __name__ == "__main__":
    args = common.arguments("block", "scalar", "naive")
    limit_common.measure(
        "numba",
        args,
        globals()[args.variant],
        pad=B if args.variant == "block" else 1,
        import_seconds=round(import_seconds, 4),
    )
