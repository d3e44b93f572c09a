"""Values a policy by following every path that it can take, with no means and no recursion on states."""


def npv_over_paths(step, start, years, rate):
    """`step(year, policy)` yields each way that a year can go: chance, cash at its start, cash at
    its end, and the policy afterwards or None."""

    def value(year, policy):
        if policy is None or year > years:
            return 0.0
        return sum(
            chance * (first + (last + value(year + 1, after)) / (1 + rate))
            for chance, first, last, after in step(year, policy)
        )

    return value(1, start)
