"""One file for each kind of product: its spec, and its lowering to a `Contract`."""

from thiele.products.annuity import Annuity, Payment
from thiele.products.ccrc import CCRC
from thiele.products.custom import Custom
from thiele.products.defined_benefit import CareerAverage, FinalSalary
from thiele.products.defined_contribution import DefinedContribution
from thiele.products.hedging import Hedge
from thiele.products.multi_state import Benefit, MultiState
from thiele.products.product import Premium, Product, ProductKind
from thiele.products.retiree_health import RetireeHealth
from thiele.products.traditional import Endowment, Term, WholeLife
from thiele.products.unit_linked import Guarantee, UnitLinked
from thiele.products.universal_life import CostOfInsurance, UniversalLife

__all__ = [
    "CCRC",
    "Annuity",
    "Benefit",
    "CareerAverage",
    "CostOfInsurance",
    "Custom",
    "DefinedContribution",
    "Endowment",
    "FinalSalary",
    "Guarantee",
    "Hedge",
    "MultiState",
    "Payment",
    "Premium",
    "Product",
    "ProductKind",
    "RetireeHealth",
    "Term",
    "UnitLinked",
    "UniversalLife",
    "WholeLife",
]
