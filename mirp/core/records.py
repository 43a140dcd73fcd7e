"""Each record is a row of one table on disk, and each field a column; docs/tables.md explains them."""

from dataclasses import dataclass
from math import inf
from typing import ClassVar, Literal, NamedTuple

Daily = float | tuple[float, ...]
"""One value for all days, or one for each day."""

DEFAULT_PRODUCT = "cargo"
DAILY_FIELDS = ("rate", "capacity", "minimum", "penalty", "revenue")


@dataclass(frozen=True)
class Port:
    """A place where vessels call. One without tanks or orders is a depot."""

    name: str
    berths: int | None = None
    fee: float = 0.0
    region: str = ""
    min_gap: int = 0
    operating_days: int = 1
    max_load: float = inf
    arrive_empty: bool = False
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True)
class Tank:
    """Vessels load from a supply tank, which `rate` fills, and discharge to a demand tank."""

    port: str
    role: Literal["supply", "demand"]
    capacity: Daily = inf
    initial: float = 0.0
    rate: Daily = 0.0
    product: str = DEFAULT_PRODUCT
    minimum: Daily = 0.0
    breach: Literal["hard", "lost", "backlog"] = "hard"
    penalty: Daily = 0.0
    daily_loss_share: float = inf
    total_loss_limit: float = inf
    full_cargo: bool = False
    min_quantity: float = 0.0
    max_quantity: float = inf
    revenue: Daily = 0.0
    contract: float = 0.0
    contract_penalty: float = 0.0
    closing_stock: float | None = None
    closing_penalty: float | None = None

    for_orders: ClassVar[bool] = False

    @property
    def supplies(self) -> bool:
        return self.role == "supply"


class OrderTank(Tank):
    """Stands in where a port has orders and no tank. An instance makes its own, and stores none."""

    for_orders = True


@dataclass(frozen=True)
class Vessel:
    """A ship or tow, with where and when it starts, and what it costs and owes."""

    name: str
    capacity: float
    start_port: str
    start_day: int = 0
    vessel_class: str = ""
    cargo: float = 0.0
    cargo_product: str = ""
    end_day: int | None = None
    boil_off: float = 0.0
    hire: float = 0.0
    demurrage: float = 0.0
    must_call: bool = False
    ends_empty: bool = False
    round_trip: bool = False
    single_voyage: bool = False
    speed: float | None = None
    cost_per_mile: float = 0.0
    lost_day: int | None = None


@dataclass(frozen=True)
class Leg:
    """Work that ends at `origin` on day t lets work begin at `destination` on day t + `days`."""

    origin: str
    destination: str
    days: int
    cost: float = 0.0
    vessel_class: str = ""


@dataclass(frozen=True)
class Access:
    """The terms of one vessel, or of a class, at one port. None keeps the usual value."""

    vessel: str
    port: str
    allowed: bool = True
    max_load: float | None = None
    operating_days: int | None = None
    boil_off: float | None = None


@dataclass(frozen=True)
class Compartment:
    """What a compartment holds of one product or, with no product, of any other."""

    vessel: str
    name: str
    capacity: float
    product: str = ""


@dataclass(frozen=True)
class Recipe:
    """Loading one unit of `product` draws `share` units of `base`."""

    product: str
    base: str
    share: float


@dataclass(frozen=True)
class Window:
    """Days on which a port takes one call. A port with windows takes no other."""

    port: str
    first_day: int
    last_day: int


@dataclass(frozen=True)
class Outage:
    """Days without work. A vessel on a round trip spends them at its start port, unless `anywhere`."""

    vessel: str
    first_day: int
    last_day: int
    anywhere: bool = False


@dataclass(frozen=True)
class Closure:
    """Days without work at a port."""

    port: str
    first_day: int
    last_day: int


@dataclass(frozen=True)
class Transfer:
    """Stock that enters a tank without a vessel of the fleet, or leaves it if negative."""

    port: str
    day: int
    quantity: float
    product: str = DEFAULT_PRODUCT


@dataclass(frozen=True)
class Order:
    """A quantity to deliver or lift between two days. Without a penalty or revenue, it is firm.

    The product and direction may be left to the port's tank. With no tank, it is a delivery.
    """

    port: str
    first_day: int
    last_day: int
    quantity: float
    product: str = ""
    direction: Literal["", "deliver", "lift"] = ""
    penalty: float | None = None
    revenue: float = 0.0
    name: str = ""

    @property
    def firm(self) -> bool:
        return self.penalty is None and not self.revenue

    @property
    def worth(self) -> float:
        """What serving a unit saves and earns."""
        return inf if self.firm else (self.penalty or 0.0) + self.revenue


class Terms(NamedTuple):
    """What holds for one vessel at one port, once defaults and overrides are merged."""

    allowed: bool
    max_load: float
    operating_days: int
    boil_off: float


TABLES: dict[str, type] = {
    "ports": Port,
    "tanks": Tank,
    "vessels": Vessel,
    "legs": Leg,
    "access": Access,
    "compartments": Compartment,
    "recipes": Recipe,
    "windows": Window,
    "outages": Outage,
    "transfers": Transfer,
    "closures": Closure,
    "orders": Order,
}
