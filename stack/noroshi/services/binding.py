"""The station's side of one service: its name, settings, stored state, events and faults."""

import functools
import json
import math
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from noroshi import events
from noroshi.events import Event, ServiceEvent
from noroshi.runtime.context import Context
from noroshi.runtime.json_values import as_json_value, check_keys, from_numpy

MAX_STATE_SIZE = 256 * 1024  # characters of JSON
MAX_EVENT_SIZE = 16 * 1024  # octets of JSON
MAX_REPORT_SIZE = 16 * 1024  # octets of JSON
# Well below what the outbox holds, so that a service cannot push out the station's own events.
MAX_EVENT_RATE = 1000  # events a second


class ServiceStatus(NamedTuple):
    """What the status shows of a user's service."""

    report: dict[str, Any]
    faults: int


class Binding:
    """Ties one service to its station. `is_built_in` says whose fault an exception in it is."""

    def __init__(
        self, context: Context, name: str, is_built_in: bool, settings: Any = None, state: str | None = None
    ) -> None:
        self.context = context
        self.name = name
        self.is_built_in = is_built_in
        self.settings = settings
        self.state = state  # JSON
        self.faults = 0
        self.ranked_ports: set[int] = set()
        self._events_second = -math.inf
        self._events_emitted = 0

    def isolate(self, action: Callable[..., object], *arguments: Any) -> None:
        """Run some of the service's code, and count an exception in place of raising it."""
        timers = self.context.timers
        outer = timers.running_service
        timers.running_service = None if self.is_built_in else self.isolate
        try:
            action(*arguments)
        except Exception as error:
            self._count_fault(error)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            # Such as sys.exit(), which must not take the station off the air.
            fault = RuntimeError(f"the service raised {error!r}")
            self._count_fault(fault.with_traceback(error.__traceback__))
        finally:
            timers.running_service = outer

    def isolated(self, action: Callable[..., object]) -> Callable[..., object]:
        """Return a user's action wrapped in `isolate`, and a built-in service's as it is.

        That saves a call on every frame and timer: whoever runs it counts an exception as the station's own.
        """
        return action if self.is_built_in else functools.partial(self.isolate, action)

    def _count_fault(self, error: Exception) -> None:
        self.faults += 1
        self.context.outbox.fault(error, None if self.is_built_in else self.name)

    def emit(self, event: Event) -> None:
        """Add an event to the station's. Raises TypeError or ValueError for one that cannot be streamed."""
        if isinstance(event, ServiceEvent):
            event = replace(event, service=self.name)
            _check_event(event)
        elif type(event).__module__ != events.__name__:
            raise TypeError(
                f"emit takes an instance of a subclass of noroshi.ServiceEvent, not {event!r:.80}"
            )
        elif not self.is_built_in and not isinstance(event, events.CollisionRisk):
            # A made-up Delivered or PseudonymChanged would report what did not happen.
            raise TypeError(f"only the station itself emits {type(event).__name__}")
        if not self.is_built_in:
            self._check_event_rate()
        self.context.outbox.events.append(event)

    def _check_event_rate(self) -> None:
        now = self.context.timers.now
        if now - self._events_second >= 1:
            self._events_second = now
            self._events_emitted = 0
        self._events_emitted += 1
        if self._events_emitted > MAX_EVENT_RATE:
            raise ValueError(f"a service may emit {MAX_EVENT_RATE} events a second")

    def store(self, state: object) -> None:
        """Keep a new state, for the host to save. Raises TypeError or ValueError if it is not JSON."""
        text = json.dumps(state, allow_nan=False, separators=(",", ":"), default=from_numpy)
        if len(text) > MAX_STATE_SIZE:
            raise ValueError(f"a stored state takes at most {MAX_STATE_SIZE} characters, not {len(text)}")
        check_keys(state)
        self.state = text

    def status(self, report: Callable[[], object]) -> ServiceStatus:
        """Return the service's report, which is empty if making it was a fault, and its count of faults."""
        figures: dict[str, Any] = {}
        self.isolate(lambda: figures.update(_plain_report(report())))
        return ServiceStatus(figures, self.faults)


def _check_event(event: ServiceEvent) -> None:
    if taken := {"name", "data"}.intersection(event.__struct_fields__):
        raise TypeError(f"{type(event).__name__} needs another name for its field {min(taken)!r}")
    _check_size(f"the event {event.name}", event.data(), MAX_EVENT_SIZE)


def _check_size(what: str, value: object, limit: int) -> None:
    if (size := len(msgspec.json.encode(value))) > limit:
        raise ValueError(f"{what} takes {size} octets of JSON, and the limit is {limit}")


def _plain_report(report: object) -> dict[str, Any]:
    """Return a report in JSON's types, with no NaN or infinity. Raises TypeError or ValueError."""
    if not isinstance(report, Mapping):
        raise TypeError(f"report must return a dict, not {report!r:.80}")
    plain: dict[str, Any] = {}
    for key, value in report.items():
        if isinstance(value, bool) or not isinstance(value, Real):
            plain[str(key)] = as_json_value(value)
        elif isinstance(value, Integral):
            plain[str(key)] = int(value)
        elif math.isfinite(value):
            plain[str(key)] = float(value)
    _check_size("the report", plain, MAX_REPORT_SIZE)
    return plain
