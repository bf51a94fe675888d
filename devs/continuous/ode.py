"""``ODE``: an atomic model whose state follows a differential equation between events."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from numpy.typing import ArrayLike

from devs.checks import not_negative, positive
from devs.continuous._chatter import RAPID, Returns, piling_error
from devs.continuous._probing import Probes, reads_time
from devs.continuous._sliding import PERIOD, Pace, sliding_error
from devs.continuous._solver import Solver
from devs.continuous._stepper import Stepper
from devs.continuous._switches import acts, check_start, check_turn
from devs.continuous.events import State, StateEvent, Step
from devs.continuous.jumps import Repeating, _Jumps, _longest_step
from devs.errors import fault
from devs.model import INFINITY
from devs.model._ports import OutPort
from devs.structure import couplings_from, removed_at
from devs.tracers import public_fields

METHODS = ("RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA")
END_OF_TIME = 1e300  # stops the solver, whose steps grow without bound at an equilibrium


class ODE(Stepper):
    """An atomic model that follows ordinary differential equations, on one of SciPy's solvers.

    Pass the derivative, or subclass it and override `~ODE.derivative`. Declare state events with
    `~ODE.event`, and take input in `~ODE.react`.

    Parameters
    ----------
    name : str
        Name of the model, unique among its siblings.
    state : array_like
        The first state: a row of finite numbers, or one number.
    derivative : callable, optional
        ``derivative(t, state)`` gives the rate of each part of the state. Without it, override the
        method.
    method : {"RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA"}, default "RK45"
        The solver. The last three suit stiff equations.
    rtol : float, default 1e-6
        The solver's relative tolerance, above 0.
    atol : float, default 1e-9
        The solver's absolute tolerance, above 0, for all parts of the state.
    max_step : float, default INFINITY
        The solver's longest step. Set it below the briefest change whose time is not known.
    jumps : iterable of float, or Repeating, optional
        Times at which the derivative or a guard jumps or has a kink. No step crosses one.
    sample_every : float, optional
        The period at which the state is sent on the port ``out``, from the start on. By default,
        nothing is sent there.
    min_gap : float, default 1e-6
        If one event comes twice within this time, with no input between, the run raises
        `ModelError`. 0 allows it.

    Raises
    ------
    ModelError
        If the state is not a row of finite numbers, ``derivative`` is not callable, or an option is
        out of range.

    Notes
    -----
    The solver runs one step ahead of the clock. Input or an event inside that step takes the state
    from the step's interpolant, and the solver starts afresh from there. So what the derivative and
    the guards read may change only in ``react`` or in an event's action.

    A long step is probed, and made again if it missed something. The probes find a change with
    ``t`` that lasts for ``sample_every``, or for a thousandth of the time since the start. For
    anything briefer, give ``jumps`` or ``max_step``.

    Examples
    --------
    Exponential decay leaves 1/e after one unit of time.

    >>> from devs import Simulator
    >>> from devs.continuous import ODE
    >>> decay = ODE("decay", [1.0], lambda t, state: -state)
    >>> Simulator(decay).run(until=1)
    >>> print(decay.state.round(4))
    [0.3679]

    A brief dose after a long rest needs ``jumps``.

    >>> def dose(t, state):
    ...     return [600.0 if 5000 <= t < 5000.01 else 0.0]
    >>> tank = ODE("tank", [0.0], dose, jumps=[5000, 5000.01])
    >>> Simulator(tank).run(until=10_000)
    >>> print(tank.state.round(6))
    [6.]
    """

    _pace: Pace
    _leg: tuple[float, State]  # where the solver last started
    _returns: dict[StateEvent, Returns]

    def __init__(
        self,
        name: str,
        state: ArrayLike,
        derivative: Callable[[float, State], ArrayLike] | None = None,
        *,
        method: str = "RK45",
        rtol: float = 1e-6,
        atol: float = 1e-9,
        max_step: float = INFINITY,
        jumps: Iterable[float] | Repeating | None = None,
        sample_every: float | None = None,
        min_gap: float = 1e-6,
    ) -> None:
        super().__init__(name)
        if method not in METHODS:
            raise fault(self, f"method must be one of {', '.join(METHODS)}, not {method!r}")
        if derivative is not None and not callable(derivative):
            raise fault(self, f"derivative must be a function of (t, state), not {derivative!r}")
        self.out = self.out_port("out")
        self._function = derivative
        self._method = method
        self._options = {
            "rtol": positive(self, "rtol", rtol),
            "atol": positive(self, "atol", atol),
            "max_step": _longest_step(self, max_step),
        }
        self._jumps = None if jumps is None else _Jumps(self, jumps)
        self._period = (
            None if sample_every is None else positive(self, "sample_every", sample_every)
        )
        self._min_gap = not_negative(self, "min_gap", min_gap)
        self._changing = True  # whether the state may be set
        self.state = state
        self._events = []
        self._solver = None
        self._step, self._due, self._crossing = None, INFINITY, []
        self._halted = False
        self._outbox: list[tuple[OutPort, object]] = []
        self._origin, self._samples = 0.0, 0
        self._wake_at = self._input_at = -INFINITY

    def derivative(self, t: float, state: State) -> ArrayLike:
        """Compute the rates of change. Override this, unless you pass a function instead.

        The solver calls it ahead of the clock, and a little past events, so it must have no side
        effects.

        Parameters
        ----------
        t : float
            The time at which the solver asks. Use this, and not ``self.now``.
        state : numpy.ndarray
            The state at that time. Use this, and not ``self.state``, and do not write to it.

        Returns
        -------
        array_like
            The rate of each part of the state.

        Raises
        ------
        ModelError
            If no function was passed, and the method is not overridden.
        """
        if self._function is None:
            raise fault(self, "pass a derivative, or override derivative(t, state)")
        return self._function(t, state)

    def react(self) -> None:
        """Take input. Override this to read the ports; by default, input changes nothing.

        ``state`` is that of the input's time. The method may change it, and whatever the derivative
        and the guards read. It may also call ``emit`` and ``halt``.

        Examples
        --------
        >>> from devs import Simulator
        >>> from devs.continuous import ODE
        >>> class Tank(ODE):
        ...     def __init__(self):
        ...         super().__init__("tank", [0.0], lambda t, state: [self.flow])
        ...         self.valve, self.flow = self.in_port("valve"), 0.0
        ...     def react(self):
        ...         self.flow = self.valve.values[-1]
        >>> tank = Tank()
        >>> sim = Simulator(tank)
        >>> sim.inject(tank.valve, 2.0, at=7)
        >>> sim.run(until=10)
        >>> print(tank.state.round(6))
        [6.]
        """

    def event(
        self,
        name: str,
        guard: Callable[[float, State], float],
        action: Callable[[], object] | None = None,
        *,
        direction: int = 0,
    ) -> OutPort:
        """Declare a state event: something that happens when a function of the state reaches zero.

        Parameters
        ----------
        name : str
            Name of the event's output port.
        guard : callable
            ``guard(t, state)`` gives the number to watch. A guard that gives a bool, or only 0 and
            1, rises when it turns true, and falls when it turns false.
        action : callable, optional
            Called with no arguments at the event. It may change ``state`` and parameters, and call
            ``emit`` and ``halt``.
        direction : {0, 1, -1}, default 0
            1 for only a rising guard, -1 for only a falling one, and 0 for both.

        Returns
        -------
        OutPort
            At each event it sends the state, as it was just before the action.

        Raises
        ------
        ModelError
            If ``direction`` is another value, the guard or the action is not callable, or the model
            already has a port of that name.

        Examples
        --------
        A tank of 6 litres loses 2 in each unit of time, and stops when it is empty.

        >>> from devs import Simulator
        >>> from devs.continuous import ODE
        >>> tank = ODE("tank", [6.0], lambda t, state: [-2.0])
        >>> empty = tank.event("empty", lambda t, state: state[0], tank.halt, direction=-1)
        >>> sim = Simulator(tank)
        >>> record = sim.watch(empty)
        >>> sim.run()
        >>> [round(time, 6) for time in record.times]
        [3.0]
        """
        if direction not in (-1, 0, 1):
            raise fault(self, f"direction must be -1, 0 or 1, not {direction!r}")
        if not callable(guard) or not (action is None or callable(action)):
            raise fault(self, f"the guard and the action of {name!r} must be functions")
        self._events.append(StateEvent(self.out_port(name), guard, action, direction))
        return self._events[-1].port

    def emit(self, port: OutPort, value: object) -> None:
        """Send a value at this instant, from ``react`` or an event's action.

        Parameters
        ----------
        port : OutPort
            One of this model's output ports.
        value : object
            What to send. To send the state, give a copy of it.

        Raises
        ------
        ModelError
            If it is called from anywhere else during a run.
        """
        self._require_changing("emit()")
        self._outbox.append((port, value))

    def halt(self) -> None:
        """Hold the state as it is until the next input. Call it from ``react`` or an action.

        Raises
        ------
        ModelError
            If it is called from anywhere else during a run.
        """
        self._require_changing("halt()")
        self._halted = True

    @property
    def state(self) -> State:
        """The state now. Only ``react`` and actions may change it."""
        if self._changing:
            return self._state
        state = self._at(self.now)
        state.flags.writeable = False
        return state

    @state.setter
    def state(self, state: ArrayLike) -> None:
        """The state at the present time, as an array of floats.

        It can be read at any time. Once the model is in a simulator, only ``react`` and an event's
        action may change it. Elsewhere the array is read-only, and assigning raises `ModelError`.
        """
        self._require_changing("setting the state")
        self._state = self._vector("the state", state)

    def traced_state(self) -> dict[str, object]:
        """What a trace shows: the present state, and the public fields.

        :meta private:
        """
        return {"state": self.state, **public_fields(self)}

    def initialize(self) -> None:
        if (time := removed_at(self)) is not None:
            self._state = self._at(time)
        self._origin, self._samples = self.now, 0
        self._changing = False
        self._start_checks()
        self._restart(self.now)
        self._check_start()
        self._schedule()

    def time_advance(self) -> float:
        if self._changing:
            raise fault(self, "its initialize() must end by calling super().initialize()")
        return self.sigma

    def output(self) -> None:
        for port, value in self._outbox:
            port.send(value)

    def internal(self) -> None:
        # Use the planned time, since a resolution may have rounded the clock's.
        time = self._wake_at
        self._upgrade()
        self._outbox = []
        if time >= self._next_sample():
            self._outbox.append((self.out, self._at(time)))
            self._samples += 1
        if time >= self._probed:
            self._advance(probed=self._probed)
        elif time >= self._due and self._crossing:
            with self._change(time):
                self._fire(self._crossing, time)
        elif time >= self._due:
            self._end_step()
        self._schedule()

    def external(self, elapsed: float) -> None:
        now = self.now
        self._upgrade()
        with self._change(now):
            crossed = [event for event in self._crossing if event.has_crossed(now, self._state)]
            self._fire(crossed, now)
            self._halted, self._input_at = False, now
            self.react()
        self._schedule()

    def _start_checks(self) -> None:
        self._probes = Probes(self._origin, (self._period or INFINITY) / 2)
        self._pace, self._returns = Pace(self._origin), {}
        self._leg, self._found_jump = (self.now, self._state), INFINITY

    def _check_start(self) -> None:
        for event in self._events:
            # Nobody means to halt at the start, whichever way the guard leaves.
            is_end = not event.direction and event.action == self.halt
            if self._step is not None and event.action is not None and not is_end:
                check_start(event, self._step, self.derivative)

    def _check_turns(self) -> None:
        """After a change, look at the two-way events that came at this instant."""
        for event, returns in self._returns.items():
            arrival = returns.arrival
            if arrival and self._step is not None and event.fired_at == self.now:
                tolerance = self._tolerance(self._state)
                if check_turn(event, self._events, arrival, self._step, tolerance):
                    returns.arrival, returns.has_turned = None, True

    def _upgrade(self) -> None:
        """Supply what a model from an older checkpoint lacks."""
        if not hasattr(self, "_probes"):
            self._start_checks()
            if self._solver is not None:
                self._solver = Solver.around(self._solver, self._method, self._options)

    @contextmanager
    def _change(self, time: float) -> Iterator[None]:
        self._state = self._at(time)
        self._changing = True
        yield
        self._changing = False
        self._restart(self.now)
        self._check_turns()

    def _fire(self, events: list[StateEvent], time: float) -> None:
        if not events or self._step is None:
            return
        now = self.now
        self._outbox += [(event.port, self._state.copy()) for event in events]
        self._probes.learn(now)
        for event in self._events:
            if event in events:
                self._check_chatter(event, self._step, time)
                event.fired_at, event._passed_at = now, -INFINITY
            else:
                event._stand_by(self._step, time, now)
        for event in events:
            if event.action is not None:
                event.action()

    def _check_chatter(self, event: StateEvent, step: Step, time: float) -> None:
        gap, had_input = self.now - event.fired_at, self._input_at >= event.fired_at
        if gap < self._min_gap and not had_input:
            raise piling_error(event, f"twice within {self._min_gap}", "lower min_gap")
        is_rapid = gap <= max(self._min_gap, RAPID * (self.now - self._origin))
        returns = self._returns.setdefault(event, Returns(event))
        if not event.direction and not returns.has_turned and acts(event):
            returns.arrival = step, time
        feeds_back = event.action is not None or (had_input and couplings_from(event.port))
        if is_rapid and feeds_back:
            middle = (step.start + time) / 2
            path = [self._leg, (middle, step.at(middle)), (time, self._state)]
            returns.note(path, self._tolerance(self._state))
        else:
            returns.forget()

    def _end_step(self) -> None:
        assert self._solver is not None
        time, state = self._solver.time, self._solver.state
        for event, returns in self._returns.items():
            returns.arrival = None
            if returns.count and event.fired_at >= self._leg[0]:
                returns.check_escape(time, state, self._tolerance(state))
        self._pace.steps += 1
        if self._pace.steps >= PERIOD and self._pace.is_stuck(time, self._slides):
            raise sliding_error(self, time)
        if time >= self._solver.end:
            self._state = state
            self._restart(time)
        else:
            self._advance()

    def _restart(self, time: float) -> None:
        state = self._vector("the state", self._state)
        if self._halted or time > END_OF_TIME:
            self._solver, self._step, self._crossing = None, None, []
            self._due = self._probed = INFINITY
            return
        self._leg, self._recent_step = (time, state), 0.0
        self._start_solver(time, state)
        self._advance()

    def _is_timed(self) -> bool:
        is_own = type(self).derivative is ODE.derivative and "derivative" not in vars(self)
        return reads_time(self._function if is_own and self._function else self.derivative)

    def _next_sample(self) -> float:
        return INFINITY if self._period is None else self._origin + self._samples * self._period

    def _schedule(self) -> None:
        due = min(self._due, self._probed, self._next_sample())
        self._wake_at = -INFINITY if self._outbox else due
        self.sigma = max(self._wake_at - self.now, 0.0)

    def _require_changing(self, what: str) -> None:
        if not self._changing:
            raise fault(self, f"{what} is only allowed in react() or in an event's action")
