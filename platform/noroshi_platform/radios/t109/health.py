"""What a 760 MHz adapter's answers say about whether a frame given to it will leave."""

import math

from noroshi.t109.limits import BASE_STATION, VEHICLE, WINDOW
from noroshi_platform.radios.t109.protocol import Configure, Refused, Status

# It is asked every second.
_PATIENCE = 3.5  # seconds
# So that a line near its limit does not warn every other second.
_WARNING_HOLDS = 10.0  # seconds
# Refusals for less than this may only mean that the adapter's airtime window and the host's differ.
_PASSING_REFUSALS = 1.5 * WINDOW  # seconds
# Only a frame can show that it takes them again. It is spared for as long as it has refused, within these.
_MIN_REST = 1.0  # seconds
_MAX_REST = 30.0  # seconds


class AdapterHealth:
    """The health of one connection to an adapter. Times are by `boot_time`."""

    def __init__(self, configuration: Configure, baud: int) -> None:
        self.status: Status | None = None
        self._configuration = configuration
        self._baud = baud
        self._answered = -math.inf
        self._overloaded = -math.inf
        self._refusal = ""
        self._refused_at = -math.inf
        self._refusing_since = math.inf  # every frame since then was refused
        self._resting_until = -math.inf
        self._last_send_stands = False

    @property
    def has_answered(self) -> bool:
        """Whether the adapter has been heard on this connection."""
        return self._answered > -math.inf

    def note_answer(self, now: float) -> None:
        """Note a sign of life."""
        self._answered = now

    def note_pause(self, seconds: float) -> None:
        """Forgive the adapter's silence while the host was paused and did not ask."""
        self._answered += seconds

    def note_overload(self, now: float) -> None:
        """Note that the line is too slow for the traffic."""
        self._overloaded = now

    def note_status(self, now: float, status: Status) -> None:
        """Take the adapter's status, in which more overruns mean an overloaded line."""
        if self.status is not None and status.overruns > self.status.overruns:
            self.note_overload(now)
        self.status = status
        self.note_answer(now)

    def note_send(self) -> None:
        """Note that a frame was written. If the one before was not refused, a run of refusals is over."""
        if self._last_send_stands:
            self._refusing_since = math.inf
        self._last_send_stands = True

    def note_refusal(self, now: float, refusal: Refused) -> None:
        """Note a refusal, and rest an adapter that has refused every frame for some time."""
        self._refusal = str(refusal)
        self._refused_at = now
        if not self._last_send_stands:
            return
        self._last_send_stands = False
        self._refusing_since = min(self._refusing_since, now)
        if (seconds := now - self._refusing_since) > _PASSING_REFUSALS:
            self._resting_until = now + min(max(seconds, _MIN_REST), _MAX_REST)

    def check_size(self, size: int) -> None:
        """Raise DropError for data that the settings really in force have no room for."""
        if self.status is not None and self.status.half_megabits and not self._is_configured():
            (BASE_STATION if self.status.is_base else VEHICLE).check(size, self.status.half_megabits / 2)

    def problem(self, now: float) -> str | None:
        """Return why no frame will leave, or None if one should."""
        if now - self._answered > _PATIENCE:
            return (
                f"the adapter does not answer; check the device, and that it runs at t109.baud = {self._baud}"
            )
        if now < self._resting_until:
            return f"the adapter refuses every frame: {self._refusal}"
        return None

    def warning(self, now: float) -> str | None:
        """Return the worst of what is wrong, even if frames still leave, or None."""
        if problem := self.problem(now):
            return problem
        if now - self._overloaded < _WARNING_HOLDS:
            return f"{self._baud} baud is too low for this traffic, so frames may be lost; raise t109.baud"
        if not self._is_configured():
            return "the adapter does not take this role or t109.rate, so its airtime differs from the host's"
        if now - self._refused_at < _WARNING_HOLDS:
            return f"the adapter refused a frame: {self._refusal}"
        return None

    def _is_configured(self) -> bool:
        status = self.status
        return status is None or Configure(status.is_base, status.half_megabits) == self._configuration
