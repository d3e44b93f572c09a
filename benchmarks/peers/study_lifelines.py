"""lifelines's curves, and its fit of Makeham's law: study_lifelines.py LIVES.parquet"""

import json
import sys

import autograd.numpy as anp
import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter, NelsonAalenFitter
from lifelines.fitters import ParametricUnivariateFitter


class Makeham(ParametricUnivariateFitter):
    """With parameters of about the same size: a in thousandths, and the force at 80 in hundredths."""

    _fitted_parameter_names = ["a_", "b_", "g_"]
    _scipy_fit_options = {"ftol": 1e-15, "gtol": 1e-12}

    def _cumulative_hazard(self, params, t):
        a, b, g = params[0] / 1000, params[1] / 100, params[2] / 10
        return a * t + b * anp.exp(-80 * g) * anp.expm1(g * t) / g


lives = pd.read_parquet(sys.argv[1])
data = dict(durations=lives.exit_age, event_observed=lives.cause == "death", entry=lives.entry_age)
times = np.unique(lives.exit_age[lives.cause == "death"])
curve = KaplanMeierFitter().fit(**data)
limits = curve.confidence_interval_.loc[times].to_numpy()
hazard = NelsonAalenFitter(nelson_aalen_smoothing=False).fit(**data)
spread = np.log(hazard.confidence_interval_.loc[times].to_numpy())
law = Makeham().fit(**data, initial_point=np.ones(3))
a, b, g = law.a_ / 1000, law.b_ / 100, law.g_ / 10
errors = np.sqrt(np.diag(law.variance_matrix_))
report = {
    "curves": {
        "survival": curve.survival_function_.loc[times].iloc[:, 0].tolist(),
        "survival_low": limits.min(axis=1).tolist(),
        "survival_high": limits.max(axis=1).tolist(),
        "hazard": hazard.cumulative_hazard_.loc[times].iloc[:, 0].tolist(),
        "hazard_low": np.exp(spread.min(axis=1)).tolist(),
    },
    "law": {
        "a": a,
        "b": b * np.exp(-80 * g),
        "c": np.exp(g),
        "a_se": errors[0] / 1000,
        "c_se": np.exp(g) * errors[2] / 10,
        "log_likelihood": law.log_likelihood_,
    },
}
print(json.dumps(report))
