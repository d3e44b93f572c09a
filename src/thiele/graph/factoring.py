"""Takes a row's own factors out of sums, so that the work of each step is done once for a group of rows.

A node is *narrow* if it is the same for all rows of a group. Any other node is written as a sum of
terms, each a narrow coefficient times a product of *atoms*, which are nodes that cannot be taken apart.
A sum assured times a chance of death is one such term. Then:

- a sum over steps of a term whose atoms are step-free is those atoms times a narrow sum;
- a sum across rows of any term is its coefficient times the sum of its atoms;
- a recurrence that is linear in step-free atoms is one narrow recurrence for each;
- a total, shift or front of terms whose atoms are closed is those atoms times narrow ones.

Where every atom is step-free, as in term insurance, no work is left that is per row and per step.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

from thiele.graph import nodes as g
from thiele.graph.inner_axis import CLOSING, axes_of
from thiele.graph.nodes import RECURRENCES, Node, Op
from thiele.graph.order import components, reads, walk
from thiele.graph.verifier import Stage, verify

_MOST_TERMS = 24


@dataclass(frozen=True)
class _Rest:
    """The atom that is what could not be taken out of a sum over steps, or of a first step."""

    reduction: Node
    varies = False


@dataclass(frozen=True)
class _Nonzero:
    """The atom that is 1 where a product of step-free atoms is not zero."""

    product: Product
    varies = False


Product = tuple[Node | _Rest | _Nonzero, ...]
Form = dict[Product, Node]
"""The coefficient of each product. The empty product is 1."""


def factor(
    own: Sequence[Node], summed: Sequence[Node], wide: set[Node]
) -> tuple[list[Node], list[Node]]:
    """The `own` nodes rewritten, and the sum across a group's rows of each of the `summed` ones."""
    factoring = _Factoring(walk([*own, *summed]), wide)
    rebuilt, sums = [factoring.rebuilt(node) for node in own], factoring.across(summed)
    verify([*rebuilt, *sums], "factoring", Stage.FACTORED)
    return rebuilt, sums


class _Factoring:
    def __init__(self, nodes: Sequence[Node], wide: set[Node]) -> None:
        self.wide, self.axes = wide, axes_of(nodes)
        self.linear: dict[Node, list[Product]] = {}
        """The recurrences that are taken to be linear, and the products in each."""
        self.forms: dict[Node, Form] = {}
        self.rests: dict[Node, Form] = {}
        """The terms of a sum over steps that could not be taken out of it."""
        groups = components([node for node in nodes if node in wide])
        for group in groups:
            self._analyse(group)
        self.built: dict[object, Node] = {}
        for node in chain.from_iterable(groups):
            self.rebuilt(node)  # in order, so that nothing recurses far

    def _varies(self, product: Product) -> bool:
        """Whether it can differ by step, or by position on an inner axis."""
        return any(atom.varies or atom in self.axes for atom in product)

    def _analyse(self, group: Sequence[Node]) -> None:
        """Works out the forms of some nodes that all read one another.

        Their recurrences feed each other, so all are linear in the same products, or none is linear.
        """
        recurrences = [node for node in group if node.op in RECURRENCES]
        products: list[Product] = []
        while len(products) <= _MOST_TERMS and not any(
            self._varies(p) or len(p) > 8 for p in products
        ):
            self.linear |= dict.fromkeys(recurrences, products)
            self._find_forms(group)
            fed = [p for node in recurrences for arg in reads(node) for p in self.form(arg)]
            if {*fed} <= {*products}:
                return
            products = list(dict.fromkeys([*products, *fed]))
        for node in recurrences:
            del self.linear[node]
        self._find_forms(group)

    def _find_forms(self, nodes: Sequence[Node]) -> None:
        for node in nodes:
            form = self._form(node)
            form = {(node,): g.ONE} if form is None or len(form) > _MOST_TERMS else form
            self.forms[node] = {p: c for p, c in form.items() if c is not g.ZERO}

    def form(self, node: Node) -> Form:
        return self.forms[node] if node in self.wide else {(): node}

    def _coefficient(self, node: Node, product: Product) -> Node:
        return self.form(node).get(product, g.ZERO)

    def _form(self, node: Node) -> Form | None:
        op, args = node.op, node.args
        is_narrow = [arg not in self.wide for arg in args]
        match op:
            case Op.ADD | Op.SUBTRACT:
                return self._each(args, lambda a, b: g.apply(op, a, b))
            case Op.MULTIPLY | Op.WEIGH:
                return self._product(op, *args)
            case Op.DIVIDE | Op.CHECK if is_narrow[1]:
                return self._each(args[:1], lambda c: g.apply(op, c, args[1]))
            case Op.WHERE | Op.CHOOSE if is_narrow[0]:
                return self._each(args[1:], lambda *entries: g.apply(op, args[0], *entries))
            case Op.UNEQUAL if (
                args[1] is g.ZERO and len(form := self.form(args[0])) == 1 and self._varies((node,))
            ):
                ((product, coefficient),) = form.items()
                return (
                    None
                    if self._varies(product)
                    else {(_Nonzero(product),): g.unequal(coefficient, 0)}
                )
            case Op.SUM | Op.FIRST:
                terms = self.form(args[0]).items()
                self.rests[node] = {p: c for p, c in terms if self._varies(p)}
                return {p: g.apply(op, c) for p, c in terms if not self._varies(p)} | (
                    {(_Rest(node),): g.ONE} if self.rests[node] else {}
                )
            case Op.SHIFT | Op.FRONT | Op.TOTAL if all(is_narrow[1:]):
                return self._along_axis(node)
            case Op.PREVIOUS | Op.NEXT if node in self.linear:
                return {
                    p: Node(
                        op,
                        (self._coefficient(args[0], p),),
                        partial(self._coefficient, node.target, p),
                    )
                    for p in self.linear[node]
                }
        return None

    def _along_axis(self, node: Node) -> Form | None:
        form, index = self.form(node.args[0]), node.args[1:]
        if any(atom in self.axes for product in form for atom in product):
            return None
        return {p: Node(node.op, (c, *index), node.data) for p, c in form.items()}

    def _each(self, nodes: Sequence[Node], combine: Callable[..., Node]) -> Form:
        forms = [self.form(node) for node in nodes]
        products = dict.fromkeys(product for form in forms for product in form)
        return {p: combine(*(form.get(p, g.ZERO) for form in forms)) for p in products}

    def _product(self, op: Op, a: Node, b: Node) -> Form:
        """Of two sums, one is kept whole, so that terms do not multiply."""
        left, right = self.form(a), self.form(b)
        if len(left) > 1 and len(right) > 1:
            left = {(a,): g.ONE}
        return {(*p, *q): g.apply(op, c, d) for p, c in left.items() for q, d in right.items()}

    def _once(self, key: object, make: Callable[[], Node]) -> Node:
        if key not in self.built:
            self.built[key] = make()
        return self.built[key]

    def rebuilt(self, node: Node) -> Node:
        """The node's value, from its terms if they are all step-free or that saves an inner loop.

        Otherwise it is as it was written.
        """
        if node not in self.wide:
            return node

        def make() -> Node:
            form = self.forms[node]
            is_atom = list(form) == [(node,)] and form[node,] is g.ONE
            if not is_atom and (node.op in CLOSING or not any(map(self._varies, form))):
                return self._sum(form.items())
            return self._as_written(node)

        return self._once(node, make)

    def _as_written(self, node: Node) -> Node:
        def make() -> Node:
            args = tuple(self.rebuilt(arg) for arg in node.args)
            if node.op in RECURRENCES:
                return Node(node.op, args, partial(self.rebuilt, node.target))
            return Node(node.op, args, node.data) if args else node

        return self._once(("as written", node), make)

    def _atom(self, atom: Node | _Rest | _Nonzero) -> Node:
        if isinstance(atom, _Nonzero):
            return g.unequal(self._multiplied(atom.product), 0)
        if isinstance(atom, _Rest):
            node = atom.reduction
            return self._once(atom, lambda: g.apply(node.op, self._sum(self.rests[node].items())))
        return self.rebuilt(atom)

    def _multiplied(self, product: Product) -> Node:
        def make() -> Node:
            before, last = self._multiplied(product[:-1]), self._atom(product[-1])
            return g.weigh(before, last) if before.varies else before * last

        return self._once(product, make) if product else g.ONE

    def _sum(self, terms: Iterable[tuple[Product, Node]]) -> Node:
        return g.total(
            g.weigh(coefficient, self._multiplied(product)) for product, coefficient in terms
        )

    def across(self, nodes: Sequence[Node]) -> list[Node]:
        """Nodes with terms that vary are summed whole, if that leaves fewer sums for each step."""
        varying = {node: own for node in nodes if (own := {*filter(self._varies, self.form(node))})}
        if len(set().union(*varying.values())) <= len(varying):
            varying = {}
        return [
            Node(Op.ACROSS, (self.rebuilt(node),)) if node in varying else self._by_terms(node)
            for node in nodes
        ]

    def _by_terms(self, node: Node) -> Node:
        def summed(product: Product) -> Node:
            return self._once(
                ("across", product), lambda: Node(Op.ACROSS, (self._multiplied(product),))
            )

        return g.total(
            g.weigh(coefficient, summed(product))
            for product, coefficient in self.form(node).items()
        )
