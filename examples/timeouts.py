"""Stop-and-wait over a link that loses packets: a timeout is an event that input cancels."""

from devs import INFINITY, Atomic, Coupled, Simulator

LATENCY = 1.0
TIMEOUT = 5.0
LOSS = 0.1
PACKETS = 20_000


class Sender(Atomic):
    """Sends a packet's number again and again, until the number comes back."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.acks, self.packets = self.in_port("acks", int), self.out_port("packets", int)
        self.acknowledged = 0
        self.sigma = 0

    def output(self) -> None:
        self.packets.send(self.acknowledged)

    def internal(self) -> None:
        self.sigma = TIMEOUT

    def external(self, elapsed: float) -> None:
        if self.acknowledged in self.acks.values:
            self.acknowledged += 1
            self.sigma = 0 if self.acknowledged < PACKETS else INFINITY  # replaces the timeout
        else:
            self.resume()


class Link(Atomic):
    """Delays a packet, or loses it. Stop-and-wait never gives it two at once."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.inp, self.out = self.in_port("inp", int), self.out_port("out", int)
        self.packet = 0

    def external(self, elapsed: float) -> None:
        [self.packet] = self.inp.values
        self.sigma = INFINITY if self.rng.random() < LOSS else LATENCY

    def output(self) -> None:
        self.out.send(self.packet)

    def internal(self) -> None:
        self.sigma = INFINITY


def build() -> Coupled:
    """Try: devs explain timeouts.py:build"""
    net = Coupled("net")
    sender, there, back = net.add(Sender("sender")), net.add(Link("there")), net.add(Link("back"))
    net.connect(sender.packets, there.inp)
    net.connect(there.out, back.inp)  # the receiver answers each packet with its number
    net.connect(back.out, sender.acks)
    net.connect(sender.packets, net.out_port("sent"))
    return net


def main() -> None:
    net = build()
    sim = Simulator(net, seed=1)
    sent = sim.watch(net.port("sent"))
    sim.run()

    tries = 1 / (1 - LOSS) ** 2
    time = (tries - 1) * TIMEOUT + 2 * LATENCY
    print(f"tries for a packet: {len(sent) / PACKETS:.3f}, in theory {tries:.3f}")
    print(f"time for a packet:  {sim.now / PACKETS:.3f}, in theory {time:.3f}")


if __name__ == "__main__":
    main()
