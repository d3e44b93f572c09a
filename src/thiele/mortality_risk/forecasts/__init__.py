"""Lee-Carter and Cairns-Blake-Dowd models: fitted to past death rates, forecast and simulated."""

from thiele.mortality_risk.forecasts.fitting import Fit, fit
from thiele.mortality_risk.forecasts.model import Forecast, cbd, lee_carter
from thiele.mortality_risk.forecasts.writing import write

__all__ = ["Fit", "Forecast", "cbd", "fit", "lee_carter", "write"]
