"""Small seeded experiments with known answers."""

from maxdia_py.simulate.experiment import Experiment, Truth, simulate
from maxdia_py.simulate.options import EXAMPLE, SimulationOptions
from maxdia_py.simulate.verdict import Verdict, judge

__all__ = ["EXAMPLE", "Experiment", "SimulationOptions", "Truth", "Verdict", "judge", "simulate"]
