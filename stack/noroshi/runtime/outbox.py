"""What a station has for its host, and the counts of what happened."""

from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from noroshi.access.shares import OnOutcome
from noroshi.drops import DropError, Reason
from noroshi.events import Event, Faulted, Transmission, Unsent
from noroshi.runtime.admission import Crowding

# A host empties the outbox after every call, so only one that does not will meet this limit.
LIMIT = 4096  # transmissions, and events


@dataclass(slots=True)
class Counts:
    """The station's counters. Every frame received is either delivered or in `drops`."""

    frames_received: int = 0
    frames_delivered: int = 0
    frames_sent: int = 0
    packets_relayed: int = 0
    take_overs: int = 0
    links_measured: int = 0
    bad_bundles: int = 0
    faults: int = 0
    internal_faults: int = 0  # those of `faults` that were not in a user's service
    drops: Counter[Reason] = field(default_factory=Counter)
    unsent: Counter[Reason] = field(default_factory=Counter)
    messages: Counter[str] = field(default_factory=Counter)
    crowding: Crowding = field(default_factory=Crowding)


class Outbox:
    """The transmissions and events that wait for the host."""

    def __init__(self) -> None:
        self.counts = Counts()
        self.transmissions: list[tuple[Transmission, OnOutcome | None]] = []
        self.events: deque[Event] = deque(maxlen=LIMIT)

    def transmit(self, transmission: Transmission, on_outcome: OnOutcome | None = None) -> None:
        """Queue a frame for the host. `on_outcome` hears whether its radio took it."""
        if len(self.transmissions) < LIMIT:
            self.transmissions.append((transmission, on_outcome))
        else:
            self.unsent(DropError(Reason.BUFFER_FULL, "the driver is not taking transmissions"), on_outcome)

    def unsent(self, error: DropError, on_outcome: OnOutcome | None = None) -> None:
        """Count a packet that did not go out, and tell whoever waits to hear of it."""
        self.counts.unsent[error.reason] += 1
        self.events.append(Unsent(error.reason, error.detail))
        if on_outcome is not None:
            on_outcome(error)

    def fault(self, error: Exception, service: str | None = None) -> None:
        """Count an exception: the station's own, or one in the user's `service`."""
        self.counts.faults += 1
        self.counts.internal_faults += service is None
        self.events.append(Faulted(error, service))

    @contextmanager
    def counting_unsent(self) -> Iterator[None]:
        """Count a DropError and swallow it: for a timer or a relay, which has nobody to tell."""
        try:
            yield
        except DropError as error:
            self.unsent(error)

    @contextmanager
    def counting_refusal(self) -> Iterator[None]:
        """Count a DropError and raise it again: for a request, whose caller is told."""
        try:
            yield
        except DropError as error:
            self.unsent(error)
            raise
