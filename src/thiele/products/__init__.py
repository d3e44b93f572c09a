"""One file for each kind of product: its spec, and its lowering to a `Contract`."""

from thiele.products.kinds.annuity import Annuity, Payment
from thiele.products.kinds.ccrc import CCRC
from thiele.products.kinds.custom import Custom
from thiele.products.kinds.named_states import Benefit, MultiState
from thiele.products.kinds.traditional import Endowment, Term, WholeLife
from thiele.products.kinds.unit_linked import Guarantee, UnitLinked
from thiele.products.kinds.universal_life import CostOfInsurance, UniversalLife
from thiele.products.pensions.defined_benefit import CareerAverage, FinalSalary
from thiele.products.pensions.defined_contribution import DefinedContribution
from thiele.products.pensions.retiree_health import RetireeHealth
from thiele.products.product import Premium, Product, ProductKind
from thiele.products.riders.hedging import Hedge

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
