"""The cash value model by hand, written from its README and checked against every expected value.

"numba" takes one point at a time, "numpy" one month at a time, and "llvmlite" uses explicit vectors of
points. Rates are looked up every month, because durations may differ from point to point.
"""

import csv
import os

import common
import numpy as np

args = common.arguments("llvmlite", "numba", "numpy")
SUFFIX = os.environ.get("TABLE_SUFFIX", "")  # "_mixed" checks the second table
FLOWS = [
    "premiums",
    "claims_death",
    "claims_lapse",
    "claims_maturity",
    "expenses",
    "commissions",
    "inv_income",
    "av_change",
    "net_cf",
]


def rows(name):
    with open(args.data / name, newline="") as f:
        return list(csv.DictReader(f))


specs = {r["spec_id"]: r for r in rows("product_specs.csv")}
points = rows(f"model_points{SUFFIX}.csv")
charge_ids = ["", "type_1", "type_2", "type_3"]


def field(get, dtype=float):
    return np.resize(np.array([get(p | specs[p["spec_id"]]) for p in points], dtype), args.points)


x, m0, count = (
    field(lambda p: int(p[k]), int) for k in ("age_at_entry", "duration_mth", "policy_count")
)
S, G, F0, load = (
    field(lambda p: float(p[k]))
    for k in ("sum_assured", "premium_pp", "av_pp_init", "load_prem_rate")
)
end = 12 * field(
    lambda p: 115 - int(p["age_at_entry"]) if p["is_wl"] == "True" else int(p["policy_term"]), int
)
paying = np.where(field(lambda p: p["premium_type"] == "LEVEL", bool), end, 1)
kind = field(lambda p: charge_ids.index(p["surr_charge_id"]), int)
charges = np.vstack(
    [np.zeros(11), common.columns(args.data / "surrender_charges.csv", *charge_ids[1:])]
).ravel()
table = common.columns(args.data / "mortality.csv", "age", *(f"dur_{d}" for d in range(6)))
annual = np.zeros((121, 6))
annual[table[0].astype(int)] = table[1:].T
(spot,) = common.columns(args.data / "discount_rates.csv", "zero_spot")
scenario, z = common.columns(args.data / "std_norm_rand.csv", "scen_id", "std_norm_rand")


def month(m, end, paying, count, S, G, load, q, w, s, r, unit, alive, F):
    matured, new = alive * (m == end), count * (m == 0)
    l = alive - matured + new
    dead = l * q
    lapsed = (l - dead) * w
    alive1 = l - dead - lapsed
    g = G * ((m >= 0) & (m < paying))
    B = F + (1 - load) * g
    C = B - B * (0.01 / 12) - 1.1 * q * np.maximum(S - B, 0.0)
    i = C * r
    H, F1 = C + 0.5 * i, C + i
    p, cd, cl, cm = g * l, np.maximum(S, H) * dead, (1 - s) * H * lapsed, F * matured
    e, k, inc, change = (
        5000.0 * new + l * unit,
        0.05 * p,
        i * (alive1 + 0.5 * (dead + lapsed)),
        F1 * alive1 - F * alive,
    )
    return alive1, F1, (p, cd, cl, cm, e, k, inc, change, p + inc - cd - cl - cm - e - k - change)


def by_point(
    x, m0, end, paying, count, S, G, F0, load, kind, qm, wm, charges, r, unit, v, pv, flows
):
    for j in range(len(x)):
        alive, F = count[j] * 1.0 * (m0[j] > 0), F0[j]
        total = np.zeros(9)
        for t in range(end[j] - m0[j] + 1):
            m = m0[j] + t
            y = max(m, 0) // 12
            alive, F, out = month(
                m,
                end[j],
                paying[j],
                count[j],
                S[j],
                G[j],
                load[j],
                qm[(x[j] + y) * 6 + min(y, 5)] * (m >= 0),
                wm[min(y, 5)],
                charges[kind[j] * 11 + min(y, 10)],
                r[t],
                unit[t],
                alive,
                F,
            )
            for c in range(9):
                total[c] += out[c] * v[t]
                flows[t, c] += out[c]
        for c in range(9):
            pv[c, j] = total[c]


def by_month(
    x, m0, end, paying, count, S, G, F0, load, kind, qm, wm, charges, r, unit, v, pv, flows
):
    order = np.argsort(m0 - end, kind="stable")
    for lo in range(0, len(x), 8192):
        part = order[lo : lo + 8192]
        data = [a[part] for a in (x, m0, end, paying, count, S, G, load, kind)]
        left = (end - m0)[part]
        alive, F, total = (count * 1.0 * (m0 > 0))[part], F0[part], np.zeros((9, len(part)))
        for t, k in enumerate(np.searchsorted(-left, -np.arange(left[0] + 1), side="right")):
            age, start, *rest, which = (a[:k] for a in data)
            m = start + t
            y = np.maximum(m, 0) // 12
            d = np.minimum(y, 5)
            alive, F, out = month(
                m,
                *rest,
                qm[(age + y) * 6 + d] * (m >= 0),
                wm[d],
                charges[which * 11 + np.minimum(y, 10)],
                r[t],
                unit[t],
                alive[:k],
                F[:k],
            )
            for c in range(9):
                total[c, :k] += out[c] * v[t]
                flows[t, c] += out[c].sum()
        pv[:, part] = total


def vector_source():
    g = Text()
    k, mul, add, sub = g.const, *(lambda a, b, op=op: g.f(op, a, b) for op in ("mul", "add", "sub"))
    cmp = lambda op, a, b: g.op(f"fcmp {op} {V} {a}, {b}")
    pick = lambda c, a, b="zeroinitializer": g.op(f"select {M} {c}, {V} {a}, {V} {b}")
    most = lambda a, b: pick(cmp("ogt", a, b), a, b)
    least = lambda a, b: pick(cmp("olt", a, b), a, b)

    def look_up(base, index):
        whole = g.op(f"fptosi {V} {index} to <{W} x i32>")
        cells = g.op(f"getelementptr double, ptr {base}, <{W} x i32> {whole}")
        return g.op(
            f"call {V} @llvm.masked.gather.v{W}f64.v{W}p0(<{W} x ptr> {cells}, i32 8, {M} splat (i1 true), {V} poison)"
        )

    for j in g.loop(0, "%n", W):
        cell = lambda base, c: g.at(g.at(base, g.op(f"mul i64 %n, {c}")), j)
        x, m0, end, paying, count, S, G, F0, load, kind = (
            g.get(cell("%data", c)) for c in range(10)
        )
        clock, account, in_force = g.slot(m0), g.slot(F0), g.slot(pick(cmp("ogt", m0, k(0)), count))
        totals = [g.slot(k(0)) for _ in range(9)]
        for t in g.loop(0, g.get(g.at("%steps", j), "i64")):
            r, unit, v = (g.splat(g.get(g.at(p, t), "double")) for p in ("%r", "%unit", "%v"))
            m, F, alive = g.get(clock), g.get(account), g.get(in_force)
            y = g.op(
                f"call {V} @llvm.rint.v{W}f64({V} {mul(sub(least(most(m, k(0)), end), k(5.5)), k(1 / 12))})"
            )
            d, issued = least(y, k(5)), cmp("oge", m, k(0))
            q = pick(issued, look_up("%qm", add(mul(add(x, y), k(6)), d)))
            w, s = look_up("%wm", d), look_up("%charges", add(mul(kind, k(11)), least(y, k(10))))
            matured, new = pick(cmp("oeq", m, end), alive), pick(cmp("oeq", m, k(0)), count)
            l = add(sub(alive, matured), new)
            dead = mul(l, q)
            lapsed = mul(sub(l, dead), w)
            alive1 = sub(sub(l, dead), lapsed)
            gross = pick(issued, pick(cmp("olt", m, paying), G))
            B = add(F, mul(sub(k(1), load), gross))
            C = sub(sub(B, mul(B, k(0.01 / 12))), mul(mul(k(1.1), q), most(sub(S, B), k(0))))
            i = mul(C, r)
            H, F1, p = add(C, mul(k(0.5), i)), add(C, i), mul(gross, l)
            out = [
                p,
                mul(most(S, H), dead),
                mul(mul(sub(k(1), s), H), lapsed),
                mul(F, matured),
                add(mul(k(5000), new), mul(l, unit)),
                mul(k(0.05), p),
                mul(i, add(alive1, mul(k(0.5), add(dead, lapsed)))),
                sub(mul(F1, alive1), mul(F, alive)),
            ]
            net = add(p, out[6])
            for c in (1, 2, 3, 4, 5, 7):
                net = sub(net, out[c])
            base = g.at("%flows", g.op(f"mul i64 {t}, 72"))
            for c, value in enumerate([*out, net]):
                g.add_to(totals[c], mul(value, v))
                g.fold_into(g.at(base, 8 * c), value)
            g.put(clock, add(m, k(1))), g.put(account, F1), g.put(in_force, alive1)
        for c in range(9):
            g.put(cell("%pv", c), g.get(totals[c]))
    return g.function(
        "i64 %n, "
        + ", ".join(
            f"ptr noalias %{p}"
            for p in ["data", "steps", "qm", "wm", "charges", "r", "unit", "v", "pv", "flows"]
        )
    )


def by_vector(*a):
    fields, tables, (pv, flows) = a[:10], a[10:16], a[16:]
    steps = fields[2] - fields[1] + 1
    order = np.argsort(-steps.astype(np.int16), kind="stable")
    n = len(order)
    data = np.zeros((10, n + -n % W))
    for c, f in enumerate(fields):
        data[c, :n] = f[order]
    steps, out, lanes = steps[order], np.empty((9, data.shape[1])), np.zeros((*flows.shape, 8))
    native(data.shape[1], *(b.ctypes.data for b in (data, steps, *tables, out, lanes)))
    pv[:, order], flows[:] = out[:, :n], lanes.sum(axis=2)


kernel = by_month
if args.variant == "llvmlite":
    import ctypes

    from limit_llvmlite import M, Text, V, W
    from limit_llvmlite import load as load_kernel

    engine, address = load_kernel(vector_source)
    native, kernel = (
        ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 10)(address),
        by_vector,
    )
if args.variant == "numba":
    from numba import njit

    month = njit(inline="always")(month)
    kernel = njit(error_model="numpy")(by_point)
last = {}


def run():
    t = np.arange((end - m0).max() + 1)
    r = np.exp((0.02 - 0.03**2 / 2) / 12 + 0.03 * (1 / 12) ** 0.5 * z[scenario == 1]) - 1
    wm = 1 - (1 - np.maximum(0.1 - 0.02 * np.arange(6), 0.02)) ** (1 / 12)
    last.update(pv=np.empty((9, len(x))), flows=np.zeros((len(t), 9)))
    kernel(
        x,
        m0,
        end,
        paying,
        count,
        S,
        G,
        F0,
        load,
        kind,
        (1 - (1 - annual) ** (1 / 12)).ravel(),
        wm,
        charges,
        r,
        500 / 12 * 1.01 ** (t / 12),
        (1 + spot[t // 12]) ** (-t / 12),
        last["pv"],
        last["flows"],
    )
    return last["pv"][8].sum()


common.report(
    args.variant,
    args,
    run,
    expected_file=f"expected_pv{SUFFIX}.csv",
    policy_months=int((end - m0 + 1).sum()),
)
if args.points == len(points):
    want = common.columns(args.data / f"expected_pv{SUFFIX}.csv", *(f"pv_{f}" for f in FLOWS))
    np.testing.assert_allclose(last["pv"], want, rtol=1e-9, atol=1e-4)
    want = common.columns(args.data / f"expected_cashflows{SUFFIX}.csv", *FLOWS)
    np.testing.assert_allclose(last["flows"].T, want, rtol=1e-9, atol=1e-4)
