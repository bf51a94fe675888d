"""A filling station with two pumps and a tank, whose low level calls a lorry."""

from devs import Simulator
from devs.process import ProcessModel


class Garage(ProcessModel):
    def main(self):
        self.pumps, self.lorry = self.resource("pumps", capacity=2), None
        self.tank = self.level("tank", capacity=1_000, initial=1_000)
        while True:
            yield self.wait(self.rng.exponential(3))  # minutes
            self.start(self.car(litres=self.rng.uniform(20, 60)))

    def car(self, litres):
        with self.pumps.request() as turn:
            yield turn
            yield self.tank.get(litres)
            if self.tank.amount < 250 and (self.lorry is None or self.lorry.done):
                self.lorry = self.start(self.delivery())
            yield self.wait(litres / 15)

    def delivery(self):
        yield self.wait(20)
        yield self.tank.put(self.tank.capacity - self.tank.amount)


Simulator(garage := Garage("garage"), seed=1).run(until=20_000)
print(f"wait {garage.pumps.wait.mean:.3f} minutes, stock {garage.tank.contents.mean:.1f} litres")
