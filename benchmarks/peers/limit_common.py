"""Preparation and checking shared by the hand-written basic term kernels (limit_*.py).

A kernel fills pv[5, n] (premiums, claims, expenses, commissions, net) for policies sorted by
falling term and returns flows[4, months] (premiums, claims, expenses, commissions). It makes two
passes, as a general engine must: one to price the premium and one for the cash flows. Sorting,
table conversion and restoring the input order are all inside the timed run.
"""

import threading

import common
import numpy as np


def measure(package, args, kernel, pad=1, **extra):
    age, term, sa, q, spot = common.basic_term(args)
    n = len(age)
    last = {}

    def run():
        t = np.arange(12 * term.max())
        years = np.arange(term.max())
        attained = np.minimum(np.arange(age.max() + 1) + years[:, None], len(q) - 1)
        annual = q[attained, np.minimum(years, 5)[:, None]]  # [policy year, entry age]
        tables = (
            annual,
            1 - (1 - annual) ** (1 / 12),
            spot,
            (1 - np.maximum(0.1 - 0.02 * (t // 12), 0.02)) ** (1 / 12),
            (1 + spot[t // 12]) ** (-t / 12),
            5 * 1.01 ** (t / 12) + 300 * (t == 0),
        )
        result = np.empty((5, n))
        size = min(32768, -(-n // args.threads))
        starts = range(0, n, size)
        flows = [None] * len(starts)

        def work(first):
            for k in range(first, len(starts), args.threads):
                part = slice(starts[k], starts[k] + size)
                order = np.argsort(-term[part].astype(np.int16), kind="stable")
                m = len(order)
                rows = np.concatenate([order, np.full(-m % pad, order[-1])])
                months = 12 * term[part][rows]
                months[m:] = 0
                pv = np.empty((5, len(rows)))
                flows[k] = kernel(age[part][rows], months, sa[part][rows], *tables, pv)
                for j in range(5):
                    result[j, part][order] = pv[j, :m]

        others = [threading.Thread(target=work, args=(i,)) for i in range(1, args.threads)]
        for o in others:
            o.start()
        work(0)
        for o in others:
            o.join()
        last.update(pv=result, flows=sum(flows))
        return result[4].sum()

    common.report(
        package, args, run, threads=args.threads, policy_months=int(12 * term.sum()), **extra
    )
    names = ("premiums", "claims", "expenses", "commissions")
    want = common.columns(args.data / "expected_pv.csv", *(f"pv_{x}" for x in names), "pv_net_cf")
    m = min(n, want.shape[1])
    np.testing.assert_allclose(last["pv"][:, :m], want[:, :m], rtol=1e-9, atol=1e-7)
    if n % want.shape[1] == 0:
        flows = common.columns(args.data / "expected_cashflows.csv", *names)[:, :-1]
        np.testing.assert_allclose(last["flows"], flows * (n // want.shape[1]), rtol=1e-9)
