"""Life functions, for checking by hand. `docs/life-functions.md` describes all that is here."""

from thiele.life.multi_state import MultiStateLife
from thiele.life.premiums import premium
from thiele.life.present_value import PresentValue
from thiele.life.single import Life
from thiele.life.splines import extend_improvement
from thiele.life.status import Status
from thiele.life.two_lives import first_death, last_survivor, reversionary_annuity

__all__ = [
    "Life",
    "MultiStateLife",
    "PresentValue",
    "Status",
    "extend_improvement",
    "first_death",
    "last_survivor",
    "premium",
    "reversionary_annuity",
]
