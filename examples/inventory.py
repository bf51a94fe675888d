"""When should a shop order more stock? A sweep of the reorder point, with replications."""

from devs import INFINITY, Atomic, Simulator
from devs.blocks import Delay, Exponential, Network, Source, Uniform
from devs.experiment import TimeWeighted, sweep

DAYS = 365
LOT = 40
HOLDING_COST = 0.1  # for an item and a day
LOST_SALE_COST = 8.0


class Shelf(Atomic):
    """Orders a lot whenever its stock, with what is on the way, is down to the reorder point."""

    def __init__(self, name: str, reorder_point: int) -> None:
        super().__init__(name)
        self.customers, self.deliveries = self.in_port("customers"), self.in_port("deliveries")
        self.orders = self.out_port("orders")
        self.reorder_point = reorder_point
        self.stock = TimeWeighted(self, value=LOT)
        self.on_order = 0
        self.lost_sales = 0.0

    def time_advance(self) -> float:
        return 0 if self.stock.value + self.on_order <= self.reorder_point else INFINITY

    def output(self) -> None:
        self.orders.send(LOT)

    def internal(self) -> None:
        self.on_order += LOT

    def external(self, elapsed: float) -> None:
        delivered = sum(self.deliveries.values)
        self.on_order -= delivered
        left = self.stock.value + delivered - len(self.customers.values)
        self.lost_sales += max(-left, 0)
        self.stock.set(max(left, 0))


def year(seed: int, reorder_point: int) -> dict[str, float]:
    shelf = Shelf("shelf", reorder_point)
    shop = Network("shop", Source("door", every=Exponential(rate=4)), shelf.customers)
    shop.chain(shelf.orders, Delay("supplier", time=Uniform(2, 5)), shelf.deliveries)
    Simulator(shop, seed=seed).run(until=DAYS)
    cost = HOLDING_COST * shelf.stock.total + LOST_SALE_COST * shelf.lost_sales
    return {"cost": cost, "lost sales": shelf.lost_sales}


def main() -> None:
    results = sweep(year, {"reorder_point": [10, 15, 20, 25, 30]}, runs=20, seed=1)
    print(results)
    best = min(results, key=lambda result: result.mean("cost"))
    print(f"cheapest of these: {best.point}")


if __name__ == "__main__":
    main()
