"""What a station has for its driver, and the counts of what happened."""

from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from noroshi.access.shares import OnOutcome
from noroshi.drops import DropError, Reason
from noroshi.events import Event, Faulted, Transmission, Unsent
from noroshi.runtime.admission import Crowding

# A driver empties the outbox after every call, so only one that does not will meet this limit.
LIMIT = 4096


@dataclass(slots=True)
class Counts:
    """Every frame received is either delivered or in `drops`."""

    frames_received: int = 0
    frames_delivered: int = 0
    frames_sent: int = 0
    packets_relayed: int = 0
    take_overs: int = 0
    links_measured: int = 0
    bad_bundles: int = 0
    faults: int = 0
    drops: Counter[Reason] = field(default_factory=Counter)
    unsent: Counter[Reason] = field(default_factory=Counter)
    messages: Counter[str] = field(default_factory=Counter)
    crowding: Crowding = field(default_factory=Crowding)


class Outbox:
    def __init__(self) -> None:
        self.counts = Counts()
        self.transmissions: list[tuple[Transmission, OnOutcome | None]] = []
        self.events: deque[Event] = deque(maxlen=LIMIT)

    def transmit(self, transmission: Transmission, on_outcome: OnOutcome | None = None) -> None:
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

    def fault(self, error: Exception) -> None:
        self.counts.faults += 1
        self.events.append(Faulted(error))

    @contextmanager
    def counting_unsent(self) -> Iterator[None]:
        """For sending with nobody to tell of a failure: from a timer, or on another station's behalf."""
        try:
            yield
        except DropError as error:
            self.unsent(error)

    @contextmanager
    def counting_refusal(self) -> Iterator[None]:
        """For a request whose caller is told of a failure, which is counted all the same."""
        try:
            yield
        except DropError as error:
            self.unsent(error)
            raise
