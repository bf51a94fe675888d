"""An emergency department, whose nurses do both triage and treatment. Times are in hours."""

from devs import Simulator
from devs.blocks import Choice, Exponential, Network, Rates, Roster, Sink, Source
from devs.process import ProcessModel

ARRIVALS = Rates([(0, 2), (8, 7), (12, 9), (17, 6), (22, 3)], period=24)  # (from, patients an hour)
NURSES = Roster([(0, 2), (8, 5), (20, 3)], period=24)
PATIENT = {
    "priority": Choice({1: 0.2, 3: 0.8}),  # for treatment; triage has 2
    "patience": Exponential(mean=1),
    "triage": Exponential(mean=0.1),
    "treatment": Exponential(mean=0.4),
}


class Ward(ProcessModel):
    def __init__(self, name):
        super().__init__(name)
        self.inp, self.out = self.in_port("inp"), self.out_port("out")
        self.nurses = self.resource("nurses", NURSES)

    def main(self):
        while True:
            patient = yield self.receive(self.inp)
            self.start(self.visit(patient))

    def visit(self, patient):
        with self.nurses.request(priority=2) as turn:
            yield turn | self.wait(patient.patience)
            if not turn.granted:
                return  # the patient leaves unseen
            yield self.wait(patient.triage)
        with self.nurses.request(patient.priority) as turn:
            yield turn
            yield self.wait(patient.treatment)
        self.emit(self.out, patient)


door, ward, home = Source("door", ARRIVALS, attributes=PATIENT), Ward("ward"), Sink("home")
Simulator(Network("hospital", door, ward, home), seed=1).run(until=24 * 50)
print(f"{ward.nurses.abandoned} of {door.departed} left, mean stay {home.time_in_system.mean:.3f}")
