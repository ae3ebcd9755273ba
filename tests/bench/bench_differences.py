"""The campaign, with the gauge judged by differences. It takes the options of `siphonsim campaign`."""

import sys

from gateway.diagnosis.differences.siphon import ByDifferences
from gateway.service import monitor
from simulator.cli import main

# On import, since each of the campaign's processes imports this module afresh.
monitor.Diagnosis = ByDifferences

if __name__ == "__main__":
    main(["campaign", *(sys.argv[1:] or ["--conditions", "ordinary", "--no-baseline", "--seed", "1000000"])])
