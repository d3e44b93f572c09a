"""One file for each kind of product: its spec, and its lowering to a `Contract`."""

from thiele.products.annuity import Annuity, Payment
from thiele.products.ccrc import CCRC
from thiele.products.custom import Custom
from thiele.products.hedging import Hedge
from thiele.products.multi_state import Benefit, MultiState
from thiele.products.product import Premium, Product
from thiele.products.traditional import Endowment, Term, WholeLife
from thiele.products.unit_linked import Guarantee, UnitLinked
from thiele.products.universal_life import CostOfInsurance, UniversalLife

__all__ = [
    "CCRC",
    "Annuity",
    "Benefit",
    "CostOfInsurance",
    "Custom",
    "Endowment",
    "Guarantee",
    "Hedge",
    "MultiState",
    "Payment",
    "Premium",
    "Product",
    "Term",
    "UnitLinked",
    "UniversalLife",
    "WholeLife",
]
