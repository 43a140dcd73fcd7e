"""The Lagrangian dual for full cargoes: its value and slopes at given prices."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from mirp.bounds.tank_terms import TankTerms, terms_of
from mirp.bounds.vessel_paths import Fleet
from mirp.bounds.whole_cargoes import NEVER, WholeTank, grid_step
from mirp.core.instance import Instance
from mirp.search.compiled import Floats
from mirp.solvers.run import Run

SOFTNESS = 2.0  # of a whole tank's minimum, in heats


class Prices(NamedTuple):
    """What a tank pays a vessel. The slopes of the dual have the same shape."""

    unit: Floats  # for a unit moved, by tank and day
    berth: Floats  # less this for a call, by fluid tank and day
    owed: Floats  # for a unit under contract, by tank
    extra: Floats  # for a call, by whole tank, day and size


class FluidTanks:
    """Tanks that take any quantity. Each day's pressure and loss is then nothing or all."""

    def __init__(self, terms: list[TankTerms]) -> None:
        self.inflow = np.diff([tank.level for tank in terms], prepend=0)
        self.span = np.array([tank.span for tank in terms])
        self.most_lost = np.array([tank.most_lost for tank in terms])
        self.penalty = np.array([tank.penalty for tank in terms])
        # The last day's span ends at the closing stock. A `gap` beyond it has its own price.
        allowed = np.array([tank.closing_span for tank in terms])
        priced = np.array([tank.closing_penalty is not None for tank in terms])
        within = np.clip(allowed, 0, self.span[:, -1])
        self.gap = (self.span[:, -1] - within) * priced
        self.gap_price = np.array([tank.closing_penalty or 0.0 for tank in terms])
        self.certain = self.gap_price * np.maximum(0, -allowed)  # beyond what the tank can hold
        self.span[:, -1] = within

    def keep_only(self, tank: int, span: float) -> None:
        """Leaves of a tank a small buffer, which holds what its whole cargoes were rounded by."""
        self.inflow[tank] = self.most_lost[tank] = self.gap[tank] = self.certain[tank] = 0
        self.span[tank] = span

    def buy(self, unit: Floats, heat: float) -> tuple[float, Floats]:
        """The least cost, and with heat the quantity that vessels move by tank and day."""
        keeping = self.span * np.diff(unit, append=0)
        losing = self.most_lost * (self.penalty - unit)
        missing = self.gap * (self.gap_price - unit[:, -1])
        total, choices = (unit * self.inflow).sum() + self.certain.sum(), (keeping, losing, missing)
        if not heat:
            return total + sum(np.minimum(0, choice).sum() for choice in choices), np.zeros(
                unit.shape
            )
        total -= heat * sum(np.logaddexp(0, -choice / heat).sum() for choice in choices)
        moved = (
            self.inflow
            - np.diff(self.span * expit(-keeping / heat), prepend=0)
            - self.most_lost * expit(-losing / heat)
        )
        moved[:, -1] -= self.gap * expit(-missing / heat)
        return total, moved


class Dual:
    """Every tank is fluid until `keep_cargoes_whole`."""

    def __init__(self, instance: Instance, run: Run) -> None:
        tanks = instance.tanks
        self.fleet = Fleet(instance, run)
        self.terms = [terms_of(instance, tank) for tank in tanks]
        self.fluid = FluidTanks(self.terms)
        self.whole: dict[int, WholeTank] = {}
        self.is_fluid = np.ones(len(tanks), bool)
        self.berths = np.array([terms.berths for terms in self.terms])
        self.revenue = np.array([instance.daily(tank.revenue) for tank in tanks])
        self.contract = np.array([tank.contract for tank in tanks], float)
        self.contract_penalty = np.array([tank.contract_penalty for tank in tanks], float)
        self.tolerance = 1e-4 * instance.smallest_quantity  # the most that the checker allows
        self.cargo = float(np.mean([vessel.capacity for vessel in instance.vessels]))
        legs = float(np.mean([leg.cost for leg in instance.legs] or [0]))
        dry_day = float(np.median(self.fluid.penalty[:, 0] * self.fluid.inflow[:, -1]))
        self.scale = max(legs, 0.1 * dry_day) or 1.0

    def no_prices(self) -> Prices:
        by_day = np.zeros(self.berths.shape)
        extra = np.zeros((len(self.whole), len(by_day[0]), self.fleet.sizes.shape[1]))
        return Prices(by_day, by_day[self.is_fluid], np.zeros(len(by_day)), extra)

    def keep_cargoes_whole(self, prices: Prices, most_arcs: float) -> Prices:
        """Makes whole each tank that fits a grid, and gives the prices their new shape."""
        for k, (terms, sizes) in enumerate(zip(self.terms, self.fleet.sizes, strict=True)):
            if step := grid_step(terms, sizes, most_arcs):
                self.whole[k] = WholeTank(terms, sizes, step, self.tolerance)
                self.fluid.keep_only(k, self.whole[k].surplus)
                self.is_fluid[k] = False
        extra = self.no_prices().extra - prices.berth[~self.is_fluid, :, None]
        return prices._replace(berth=prices.berth[self.is_fluid], extra=extra)

    def earned(self, prices: Prices) -> Floats:
        """What a vessel gets for a call, by tank, day and size."""
        unit = prices.unit + self.revenue + prices.owed[:, None]
        earned = unit[:, :, None] * self.fleet.sizes[:, None, :]
        earned[self.is_fluid] -= prices.berth[:, :, None]
        earned[~self.is_fluid] += prices.extra
        return earned

    def bound(self, prices: Prices) -> float:
        """The exact value, less what arithmetic may have added."""
        value = self.value(prices, 0.0)[0]
        if value > NEVER / 2:
            return np.inf
        paid = self.cargo * np.abs(prices.unit).sum() + np.abs(prices.extra).sum()
        return float(value - 1e-9 * abs(value) - 1e-12 * (paid + prices.berth.sum()))

    def value(self, prices: Prices, heat: float) -> tuple[float, Prices]:
        """The value with soft minima, and its slopes. With no heat there are no slopes."""
        unit, berth, owed, extra = prices
        sizes, fluid, whole = self.fleet.sizes, self.is_fluid, ~self.is_fluid
        total, calls = self.fleet.sail(self.earned(prices), heat)
        cost, wanted = self.fluid.buy(unit, heat)
        total += cost - (berth * self.berths[fluid]).sum() + owed @ self.contract
        unmet = -calls[whole]
        for row, (k, tank) in enumerate(self.whole.items()):
            cost, quantity, bought = tank.buy(unit[k], extra[row], SOFTNESS * heat)
            total += cost
            wanted[k] += quantity
            unmet[row] += bought
        moved = (calls @ sizes[:, :, None])[:, :, 0]
        crowding = calls[fluid].sum(axis=2) - self.berths[fluid]
        return total, Prices(wanted - moved, crowding, self.contract - moved.sum(axis=1), unmet)
