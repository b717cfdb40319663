"""What a station has for its driver, and the counts of what happened."""

from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from noroshi.admission import Crowding
from noroshi.drops import DropError, Reason
from noroshi.events import Event, Faulted, Transmission, Unsent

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
        self.transmissions: list[Transmission] = []
        self.events: deque[Event] = deque(maxlen=LIMIT)

    def transmit(self, transmission: Transmission) -> None:
        if len(self.transmissions) < LIMIT:
            self.transmissions.append(transmission)
        else:
            self.unsent(DropError(Reason.BUFFER_FULL, "the driver is not taking transmissions"))

    def unsent(self, error: DropError) -> None:
        self.counts.unsent[error.reason] += 1
        self.events.append(Unsent(error.reason, error.detail))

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
