"""Lee-Carter and Cairns-Blake-Dowd models. `docs/mortality-risk/forecasts.md` describes all this."""

from thiele.mortality_risk.forecasts.result import Fit, Forecast, cbd, fit, lee_carter

__all__ = ["Fit", "Forecast", "cbd", "fit", "lee_carter"]
