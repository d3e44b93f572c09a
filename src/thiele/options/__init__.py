"""European options on a share that pays no dividends. `docs/products/unit-linked.md` describes them."""

from thiele.options.prices import binomial, black_scholes

__all__ = ["binomial", "black_scholes"]
