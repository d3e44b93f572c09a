"""Basic term in plain numpy: a loop over months, in-place vectors over cache-sized chunks."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import common
import limit_common
import numpy as np

args = common.arguments()
CHUNK = int(os.environ.get("CHUNK", 16384))


def kernel(age, months, sa, annual, qm, spot, stay, v, unit, pv):
    flows = np.zeros((4, len(v)))
    for lo in range(0, len(age), CHUNK):
        a, m, s = age[lo : lo + CHUNK], months[lo : lo + CHUNK], sa[lo : lo + CHUNK]
        out = pv[:, lo : lo + CHUNK]
        out[:] = 0
        active = np.searchsorted(-m, -np.arange(m[0]))
        premium, annuity = np.zeros((2, len(a)))
        for second in (False, True):
            state = np.ones((4, len(a)))
            for t in range(m[0]):
                if t % 12 == 0:
                    k = active[t]
                    alive, dead, x, y = state[:, :k]
                    q, cover, p, an = qm[t // 12][a[:k]], s[:k], premium[:k], annuity[:k]
                    pv_p, pv_c, pv_e, pv_k, _ = out[:, :k]
                np.multiply(alive, q, out=dead)
                if not second:
                    an += np.multiply(alive, v[t], out=x)
                    pv_c += np.multiply(np.multiply(dead, cover, out=x), v[t], out=x)
                else:
                    flows[0, t] += (total := np.multiply(alive, p, out=x).sum())
                    pv_p += np.multiply(x, v[t], out=x)
                    if t < 12:
                        flows[3, t] += total
                        pv_k += x
                    flows[1, t] += np.multiply(dead, cover, out=x).sum()
                    flows[2, t] += np.multiply(alive, unit[t], out=x).sum()
                    pv_e += np.multiply(x, v[t], out=x)
                alive -= dead
                alive *= stay[t]
            premium = np.round(1.5 * out[1] / annuity, 2)
        out[4] = out[0] - out[1] - out[2] - out[3]
    return flows


limit_common.measure("numpy", args, kernel)
