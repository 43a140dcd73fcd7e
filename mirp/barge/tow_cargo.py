"""What a visit loads and discharges, barge by barge. Sections 4.3 and 4.5 of the paper."""

from typing import Any

from mirp.barge.tow_visits import Tow, Visit
from mirp.solvers.cpsat_names import NamedModel
from mirp.solvers.cpsat_stocks import total

Contents = dict[str, tuple[Any, Any]]  # by product: the amount, and whether there is any


def fills_every_barge(tow: Tow, port: str) -> bool:
    """Whether a visit here has nothing to decide about cargo, as at the paper's suppliers."""
    if len(tow.moves[port]) > 1:
        return False
    ((product, move),) = tow.moves[port].items()
    room = sum(hold.get(product, 0) for hold in tow.holds.values())
    return move.full and move.sign > 0 and 0 < move.least == move.most == room


def load_in_full(tow: Tow, visit: Visit) -> None:
    """The tow arrives empty and leaves full, which takes no variable."""
    ((product, move),) = tow.moves[visit.port].items()
    visit.quantities[product], visit.serves[product] = move.most * visit.present, visit.present
    for barge, hold in tow.holds.items():
        visit.arrives[barge] = visit.leaves[barge] = 0
        if hold.get(product):
            visit.leaves[barge] = hold[product] + tow.code(product)
            visit.moves[barge, product] = hold[product]
            visit.keeps[barge, product] = visit.present


def stow(model: NamedModel, tow: Tow, visit: Visit, is_open: bool) -> None:
    """A visit discharges all that the port takes (16), (19), and may load what it supplies."""
    moves = tow.moves[visit.port]
    model.rule("stowage", visit.label)
    comes_empty = all(move.full and move.sign > 0 for move in moves.values())
    leaving: list[Any] = []
    for barge, hold in tow.holds.items():
        index = f"{visit.label},{barge}"
        before = _contents(model, "brings", index, {} if comes_empty else hold)
        passing = {k: before[k] for k in before if k not in moves}
        loaded = {k: most for k, most in hold.items() if k in moves and moves[k].sign > 0}
        if is_open:  # the user may name what the tow takes away, also where it only passes
            after = _contents(model, "takes_away", index, loaded | {k: hold[k] for k in passing})
            for product, (amount, _) in passing.items():
                model.add(after[product][0] == amount)
        else:
            after = passing | _contents(model, "takes_away", index, loaded)
        for product in (k for k in hold if k in moves):
            change = after.get(product, (0,))[0] - before.get(product, (0,))[0]
            visit.moves[barge, product] = moves[product].sign * change
            model.add(visit.moves[barge, product] >= 0)
        visit.arrives[barge] = _one_product(model, tow, visit, f"arrives[{index}]", before)
        visit.leaves[barge] = _one_product(model, tow, visit, f"leaves[{index}]", after)
        visit.keeps |= {(barge, product): flag for product, (_, flag) in after.items()}
        leaving += [amount for amount, _ in after.values()]
    model.add(total(leaving) <= tow.capacity)
    _limit_quantities(model, tow, visit, total(leaving))


def _contents(model: NamedModel, family: str, index: str, hold: dict[str, int]) -> Contents:
    contents = {}
    for product, most in hold.items():
        amount = model.new_int_var(0, most, f"{family}[{index},{product}]")
        has_any = model.new_bool_var(f"{family}_any[{index},{product}]")
        model.add(amount <= most * has_any)
        model.add(amount >= has_any)
        contents[product] = amount, has_any
    return contents


def _one_product(model: NamedModel, tow: Tow, visit: Visit, name: str, contents: Contents) -> Any:
    """A barge holds one product at most, so one number says what and how much."""
    model.add_at_most_one([~visit.present, *(has_any for _, has_any in contents.values())])
    code = model.new_int_var(0, tow.code(tow.instance.products[-1]) + tow.capacity, name)
    model.add(code == total([q + tow.code(k) * has_any for k, (q, has_any) in contents.items()]))
    return code


def _limit_quantities(model: NamedModel, tow: Tow, visit: Visit, leaving: Any) -> None:
    """A visit serves a tank (18), an absent one none (13)-(17), and a full load comes alone."""
    model.rule("quantities", visit.label)
    for product, move in tow.moves[visit.port].items():
        quantity = model.new_int_var(0, int(move.most), f"quantity[{visit.label},{product}]")
        serves = model.new_bool_var(f"serves[{visit.label},{product}]")
        visit.quantities[product], visit.serves[product] = quantity, serves
        model.add(quantity == total([q for (_, k), q in visit.moves.items() if k == product]))
        model.add(quantity >= move.least * serves)
        model.add(quantity <= move.most * serves)
        if move.full and move.sign > 0:
            model.add(leaving == quantity).only_enforce_if(serves)
    model.add_max_equality(visit.present, list(visit.serves.values()))
