"""Stores of items, levels of an amount, and the inboxes of input ports."""

cimport cython
from libc.math cimport INFINITY

from devs.process._waits cimport Host, Waiter

from bisect import bisect
from collections import OrderedDict, deque

from devs.checks import as_float, checked_count, described
from devs.errors import add_note, fault
from devs.queueing._meter import restart
from devs.queueing.gauge import Gauge
from devs.queueing.settings import attach, warm_up_for
from devs.stats import TimeWeighted


@cython.auto_pickle(True)
cdef class Transfer(Claim):
    """A get or a put."""

    @property
    def _example(self):
        if self._container.is_inbox:
            return "self.receive(...)"
        return f"{type(self._container).__name__.lower()}.{'put' if self._is_put else 'get'}(...)"

    cdef bint begin(self, Waiter waiter) except -1:
        cdef Container container = self._container
        if self.is_done_already(waiter) or container.attempt(self):
            return True
        self.waiter = waiter
        (container.putters if self._is_put else container.getters)[self] = None
        self.host.receivers += container.is_inbox
        return False

    cdef int withdraw(self, Waiter waiter) except -1:
        cdef Container container = self._container
        self.waiter, self.is_void = None, True
        del (container.putters if self._is_put else container.getters)[self]
        self.host.receivers -= container.is_inbox
        return self.host.stir(container)

    cdef int undo(self, Waiter waiter) except -1:
        if self._is_put:  # another process may have the item already
            return 0
        self._container.give_back(self)
        self._container.record()
        self.is_done, self.value, self.is_void = False, None, True
        return self.host.stir(self._container)

    cdef bint is_final(self, Waiter waiter) except -1:
        return self._is_put

    def __repr__(self):
        name = self._container.name
        if self._container.is_inbox:
            return f"a value on {name}"
        amount = f" of {self.subject}" if isinstance(self._container, Level) else ""
        return f"a put{amount} into {name}" if self._is_put else f"a get{amount} from {name}"


@cython.auto_pickle(True)
cdef class Container(Facility):
    """What stores and levels share: a line of gets, a line of puts, and ``contents``."""

    def _make(self, Host host not None, name, capacity):
        self._host, self.name, self.capacity = host, name, capacity
        self.getters, self.putters = OrderedDict(), OrderedDict()  # as ordered sets

    def _measure(self):
        self.contents = TimeWeighted(self._host, self.size())
        attach(self._host, self)

    def _begin(self):
        restart(self.contents, warm_up_for(self._host))

    def figures(self):
        """Return the figure that a network's report shows.

        Returns
        -------
        dict of str to float
            The mean of ``contents`` so far, under the key "contents".
        """
        return {"contents": self.contents.mean}

    def _pictured(self):
        kind = "amount" if isinstance(self, Level) else "items"
        gets, puts = len(self.getters), len(self.putters)
        return {kind: Gauge(kind, self.size(), self.capacity, gets=gets, puts=puts)}

    cdef Transfer new_transfer(self, bint is_put, subject):
        cdef Transfer transfer = Transfer.__new__(Transfer)
        transfer._container, transfer._is_put, transfer.subject = self, is_put, subject
        if self._host.running is not None or not is_put:
            transfer.make(self._host)
        elif self._host.allow_change("put()"):  # outside a process, it is made at once or never
            transfer.host = self._host
            if not self.attempt(transfer):
                raise fault(self._host, f"there is no room for {transfer!r}, outside a process")
            self._supplier = self._host
            self._host.serve_stirred()
        return transfer

    cdef bint attempt(self, Transfer transfer) except -1:
        """Make a transfer that has just come, if it need not wait."""
        if transfer._is_put and self.putters:
            return False
        if not transfer._is_put and self.getters and (self.is_stirred or isinstance(self, Level)):
            return False
        if not self.transfer(transfer):
            return False
        self.carry_out(transfer)
        if self.getters or self.putters:
            self._host.stir(self)
        return True

    cdef int carry_out(self, Transfer transfer) except -1:
        if transfer._is_put:
            self._supplier = transfer.process
        else:
            self._taker = transfer.process
        self.record()
        return transfer.fulfil(transfer.value)

    cdef int serve(self) except -1:
        """Make the first transfer that can be made. Its process may withdraw others, so look anew.

        A get that finds no item to suit it holds up no other. All else is strictly in turn.
        """
        cdef Transfer transfer
        if self.size() or isinstance(self, Level):
            for transfer in self.getters:
                if self.transfer(transfer):
                    del self.getters[transfer]
                    self._host.receivers -= self.is_inbox
                    self.carry_out(transfer)
                    return self._host.stir(self)
                if isinstance(self, Level):
                    break
        if self.putters and self.transfer(next(iter(self.putters))):
            self.carry_out(self.putters.popitem(False)[0])
            return self._host.stir(self)
        return 0

    cdef int record(self) except -1:
        return 0 if self.is_inbox else self.contents.change(self._host.get_now(), self.size())

    cdef bint transfer(self, Transfer transfer) except -1:
        """Move the item or amount if that is possible now, and set the transfer's value."""
        raise NotImplementedError

    cdef int give_back(self, Transfer transfer) except -1:
        raise NotImplementedError

    cdef double size(self) except? -1:
        raise NotImplementedError


@cython.auto_pickle(True)
cdef class Store(Container):
    """A first-in, first-out buffer of items that processes put and get.

    `ProcessModel.store` makes one.

    Attributes
    ----------
    name : str
        Its name in messages and in a network's report.
    capacity : int
        Number of items that it has room for; ``INFINITY`` if unlimited.
    items : tuple
        The items that it holds now, the oldest first.
    contents : TimeWeighted
        Number of items over time, from the network's warm-up on.

    Examples
    --------
    >>> from devs import Simulator
    >>> from devs.process import ProcessModel
    >>> class Larder(ProcessModel):
    ...     def main(self):
    ...         shelf = self.store("shelf", capacity=2)
    ...         yield shelf.put("jam") & shelf.put("tea")
    ...         print((yield shelf.get(where=lambda item: item != "jam")), shelf.items)
    >>> Simulator(Larder("larder")).run()
    tea ('jam',)
    """

    def __init__(self, Host host not None, name, capacity):
        self._make(host, name, checked_count(host, f"the capacity of {name}", capacity, 1, True))
        # ``stamps`` numbers the items as they came, so that one that is given back finds its place.
        self.stock, self.stamps = deque(), deque()

    def put(self, item):
        """Make a put of one item, as in ``yield store.put(item)``.

        Outside a process, as in ``__init__`` or between runs, the item goes in at once.

        Parameters
        ----------
        item : object
            What to add. The store keeps the object itself, not a copy.

        Returns
        -------
        Transfer
            Yielding it waits until there is room. Waiting puts are served in order.

        Raises
        ------
        ModelError
            If the store is full and the caller is no process, or another model calls this during
            a run.
        """
        return self.new_transfer(True, item)

    def get(self, where=None):
        """Make a get of one item, as in ``item = yield store.get()``.

        Parameters
        ----------
        where : callable, optional
            A function of an item that says whether it suits. It is asked again whenever the store
            changes. A get that finds nothing suitable does not hold up later ones. By default
            any item suits.

        Returns
        -------
        Transfer
            Yielding it waits for a suitable item, removes the oldest such item, and gives it.

        Raises
        ------
        ModelError
            If ``where`` is not a function, or the caller is no process of the store's model.
        """
        if where is not None and not callable(where):
            raise fault(
                self._host,
                f"{self.name}.get() gives one item, and takes a function that picks it, such as "
                f"lambda item: item.size > 3; not {described(where)}",
            )
        return self.new_get(where)

    @property
    def items(self):
        return tuple(self.stock)

    cdef Transfer new_get(self, where):
        return self.new_transfer(False, where)

    cdef int deliver(self, list values) except -1:
        """Put input in an inbox, and hand it to those who wait."""
        for value in values:
            self.stamped += 1
            self.stock.append(value)
            self.stamps.append(self.stamped)
        self._host.stir(self)
        return self._host.serve_stirred()

    cdef bint transfer(self, Transfer transfer) except -1:
        if transfer._is_put:
            if len(self.stock) >= self.capacity:
                return False
            self.stamped += 1
            self.stock.append(transfer.subject)
            self.stamps.append(self.stamped)
            return True
        if transfer.subject is None and self.stock:
            transfer.value, transfer.stamp = self.stock.popleft(), self.stamps.popleft()
            return True
        for place, item in enumerate(self.stock):
            try:
                is_wanted = transfer.subject(item)
            except Exception as error:
                add_note(error, f"in where= of {transfer!r}, by {transfer.process!r}")
                raise
            if is_wanted:
                transfer.value, transfer.stamp = item, self.stamps[place]
                del self.stock[place], self.stamps[place]
                return True
        return False

    cdef int give_back(self, Transfer transfer) except -1:
        place = bisect(self.stamps, transfer.stamp)
        self.stock.insert(place, transfer.value)
        self.stamps.insert(place, transfer.stamp)
        return 0

    cdef double size(self) except? -1:
        return len(self.stock)

    def __repr__(self):
        return f"<Store {self.name}: {described(list(self.stock))}>"


def new_inbox(Host host, port):
    cdef Store inbox = Store(host, port.name, None)
    inbox.is_inbox = True
    return inbox


@cython.auto_pickle(True)
cdef class Level(Container):
    """A stock of something divisible, such as fuel, that processes put and get by amount.

    `ProcessModel.level` makes one. A get or put is never made in part. Gets are served strictly in
    order, so a large one holds up smaller ones behind it, and the same holds for puts.

    Attributes
    ----------
    name : str
        Its name in messages and in a network's report.
    capacity : float
        The greatest amount that it can hold; ``INFINITY`` if unlimited.
    amount : float
        The amount that it holds now.
    contents : TimeWeighted
        The amount over time, from the network's warm-up on.

    Examples
    --------
    The tank never has 80, so the get is withdrawn at time 5, having taken nothing.

    >>> from devs import Simulator
    >>> from devs.process import ProcessModel
    >>> class Garage(ProcessModel):
    ...     def main(self):
    ...         tank = self.level("tank", capacity=200, initial=50)
    ...         yield tank.get(80) | self.wait(5)
    ...         print(tank.amount, "left at", self.now)
    >>> Simulator(Garage("garage")).run()
    50 left at 5.0
    """

    cdef readonly object amount
    # The most that it has held, which sets the scale of its rounding errors.
    cdef double most

    def __init__(self, Host host not None, name, capacity, initial):
        self._make(host, name, INFINITY)
        if capacity is not None and capacity != INFINITY:
            self.capacity = self.checked("the capacity", capacity)
        self.amount = self.checked("the initial amount", initial)
        self.most = self.amount
        if self.amount:
            self._supplier = host

    def put(self, amount):
        """Make a put of an amount, as in ``yield tank.put(50)``.

        Outside a process, as in ``__init__`` or between runs, the amount goes in at once.

        Parameters
        ----------
        amount : float
            How much to add, from 0 to the capacity.

        Returns
        -------
        Transfer
            Yielding it waits until there is room for the whole amount.

        Raises
        ------
        ModelError
            If the amount is not a finite number in that range, if it does not fit and the caller
            is no process, or if another model calls this during a run.
        """
        return self.new_transfer(True, self.checked("a put", amount))

    def get(self, amount):
        """Make a get of an amount, as in ``yield tank.get(20)``.

        Parameters
        ----------
        amount : float
            How much to take, from 0 to the capacity.

        Returns
        -------
        Transfer
            Yielding it waits until the whole amount is there, takes it, and gives the amount.

        Raises
        ------
        ModelError
            If the amount is not a finite number in that range, or the caller is no process of the
            level's model.
        """
        return self.new_transfer(False, self.checked("a get", amount))

    cdef object checked(self, str what, amount):
        number = amount if type(amount) is float else as_float(amount)
        if number is None or isinstance(amount, bool) or not 0 <= number < INFINITY:
            rule = f"must be a finite number from 0 up, not {described(amount)}"
        elif number > float(self.capacity) * (1 + 1e-13):
            rule = f"of {amount} is more than its capacity, {self.capacity}"
        else:
            return amount.item() if hasattr(amount, "item") else amount
        raise fault(self._host, f"for {self.name}, {what} {rule}")

    cdef object slack(self, amount):
        """Floats round, so that a tank may lack the last bits of what was put into it."""
        return 1e-13 * self.most if type(amount) is float else 0

    cdef bint transfer(self, Transfer transfer) except -1:
        if transfer._is_put:
            amount = self.amount + transfer.subject
            if amount > self.capacity + self.slack(amount):
                return False
            self.amount = min(amount, self.capacity)
            self.most = max(self.most, self.amount)
            return True
        amount = self.amount - transfer.subject
        if amount < -self.slack(amount):
            return False
        self.amount = type(amount)(0) if amount < 0 else amount
        transfer.value = transfer.subject
        return True

    cdef int give_back(self, Transfer transfer) except -1:
        self.amount += transfer.subject
        return 0

    cdef double size(self) except? -1:
        return self.amount

    def __repr__(self):
        return f"<Level {self.name}: {self.amount}>"
