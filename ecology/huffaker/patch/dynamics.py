"""What happens on one patch between landings: its next event, and its state until then.

With food r, prey x and predators y, and pos(r) = 1 while there is food:

    dr/dt = -u x pos(r)      dx/dt = (b pos(r) - d) x - c x y      dy/dt = (c' x - d') y

``Phases`` says which event comes next and who leaves then. ``Dynamics``, of the lumped model,
computes the trajectory from closed forms and tables. Both are compiled, from
``pyx/ecology/huffaker/patch/_dynamics.pyx``.
"""

from ecology.huffaker.patch._courses import Course, Growth, Hunt, Starvation
from ecology.huffaker.patch._dynamics import Dynamics, Phases
from ecology.huffaker.patch.states import CRUMB, Kind, State

__all__ = ["CRUMB", "Course", "Dynamics", "Growth", "Hunt", "Kind", "Phases", "Starvation", "State"]
