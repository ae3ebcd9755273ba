"""A virtual board on the plant, as the self-test's port. One exchange is one second."""

from gateway.selftest.link import Link
from gateway.selftest.procedure import Procedure
from gateway.selftest.trial import Staff, Trial
from simulator.board import open_board, panel_for
from simulator.plant import Plant
from simulator.scenario import scenario_from_dict
from simulator.terminals import Drive


class Dam:
    """The board is deployed from `site`; the plant and the panel are built from `true_site`."""

    def __init__(self, site, miswire=None, true_site=None, runtime="cpython", bench=False, **scenario):
        self.site, self.siphon = site, site.siphons[0]
        true_site = true_site or site
        panel = panel_for(true_site, true_site.siphons[0])
        if miswire:
            miswire(panel)
        self.board = open_board(site, self.siphon, runtime, bench, panel)
        self.plant = Plant(true_site, scenario_from_dict({"duration": "1 day", "seed": 1, **scenario}))
        self.true = self.plant.siphons[0]
        self.drive = Drive()
        self.each_second = None

    def exchange(self, data):
        if self.each_second:
            self.each_second()
        self.drive, said = self.board.cycle(self.plant.signals(0), data)
        self.plant.step([self.drive])
        return said

    def wait(self, seconds):
        for _ in range(seconds):
            self.exchange(b"")

    def selftest(self, staff=None, opening=100, hold_s=300, tell=lambda news: None, ask=None):
        """The checks by name."""
        link = Link(self, self.site, self.siphon)
        link.identify()
        staff = staff or Staff(self.plant.level_m, self.plant.tailwater_m)
        self.report = Procedure(Trial(link, self.site, self.siphon, staff, opening), hold_s, tell, ask).run()
        return {check.name: check for check in self.report.checks}

    def failures(self, **options):
        return {
            name: check.cause for name, check in self.selftest(**options).items() if check.status == "fail"
        }


def swap_inputs(first, second):
    def miswire(panel):
        inputs = panel["inputs"]
        inputs[first], inputs[second] = inputs[second], inputs[first]

    return miswire


def swap_relays(first, second):
    def miswire(panel):
        relays = panel["relays"]
        relays[first], relays[second] = relays[second], relays[first]

    return miswire


def invert_relays(*names):
    """All of them, if none is named."""

    def miswire(panel):
        for name in names or list(panel["relays"]):
            pin, level = panel["relays"][name]
            panel["relays"][name] = (pin, 1 - level)

    return miswire


def cut_relay(name):
    return lambda panel: panel["relays"].pop(name)
