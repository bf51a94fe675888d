"""Ten machines that break down, and a repairman who is called from his chores to mend them."""

from contextlib import suppress

from devs import Simulator
from devs.process import Interrupt, ProcessModel


class Shop(ProcessModel):
    parts = chores = 0

    def main(self):
        self.repairman = self.resource("repairman", preempt=True)
        for _ in range(10):
            self.start(self.machine())
        left = 30.0  # minutes, of the chore in hand
        while True:
            with self.repairman.request(priority=2) as turn, suppress(Interrupt):
                yield turn
                yield (chore := self.wait(left))
            self.chores += chore.done
            left = 30 if chore.done else chore.remaining

    def machine(self):
        left = 10.0  # minutes, of the part in hand
        while True:
            yield (part := self.wait(left)) | self.wait(self.rng.exponential(300))  # a breakdown
            self.parts += part.done
            left = 10 if part.done else part.remaining
            if not part.done:
                with self.repairman.request(priority=1) as turn:
                    yield turn
                    yield self.wait(self.rng.exponential(30))


Simulator(shop := Shop("shop"), seed=1).run(until=60 * 5_000)
print(f"{shop.parts / 5_000:.2f} parts and {shop.chores / 5_000:.3f} chores an hour")
