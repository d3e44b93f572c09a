"""Basic term on heavylight: memoised methods that return one numpy vector per month."""

import common
import heavylight
import numpy as np

args = common.arguments()
age, term, sa, q, spot = common.basic_term(args)
months = 12 * int(term.max())


class Term(heavylight.Model):
    def monthly_q(self, year):
        return 1 - (1 - q[age + year, min(year, 5)]) ** (1 / 12)

    def monthly_w(self, year):
        return 1 - (1 - max(0.1 - 0.02 * year, 0.02)) ** (1 / 12)

    def v(self, t):
        return (1 + spot[t // 12]) ** (-t / 12)

    def alive(self, t):
        if t == 0:
            return np.ones(len(age))
        stay = (self.alive(t - 1) - self.deaths(t - 1)) * (1 - self.monthly_w((t - 1) // 12))
        return stay * (t < 12 * term)

    def deaths(self, t):
        return self.alive(t) * self.monthly_q(t // 12)

    def outgo_claims(self, t):
        return sa * self.deaths(t)

    def level_premium(self):
        cost = sum(self.outgo_claims(t) * self.v(t) for t in range(months))
        annuity = sum(self.alive(t) * self.v(t) for t in range(months))
        return np.round(1.5 * cost / annuity, 2)

    def income(self, t):
        return self.level_premium() * self.alive(t)

    def outgo_expenses(self, t):
        return self.alive(t) * (5 * 1.01 ** (t / 12) + (300 if t == 0 else 0))

    def outgo_commission(self, t):
        return self.income(t) if t < 12 else 0.0

    def net(self, t):
        return (
            self.income(t)
            - self.outgo_claims(t)
            - self.outgo_expenses(t)
            - self.outgo_commission(t)
        )


def run():
    m = Term(proj_len=months)
    return sum(m.net(t) * m.v(t) for t in range(months)).sum()


if __name__ == "__main__":
    import gc

    common.report("heavylight", args, run, reset=gc.collect)
