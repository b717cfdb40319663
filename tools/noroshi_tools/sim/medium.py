"""The air: which frames reach which radios, and which of them survive the others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from noroshi.runtime.timers import Timers
from noroshi.wire.dissect import Dissection
from noroshi_tools.sim.propagation import NOISE, Pairs

if TYPE_CHECKING:
    from noroshi_tools.sim.mac import Radio

# The signal-to-interference ratio, in dB, that each rate needs: 802.11's minimum sensitivities, less the
# 15 dB that they allow for the receiver.
_NEEDED_RATIO = {3: 4, 4.5: 5, 6: 7, 9: 9, 12: 12, 18: 16, 24: 20, 27: 21}
_NOISE_MILLIWATTS = 10 ** (NOISE / 10)

# Those that notice a transmitter, each with milliwatts and dBm; and those that it only disturbs.
Audience = tuple[list[tuple["Radio", float, int]], list[tuple["Radio", float]]]


@dataclass(slots=True)
class Frame:
    """An acknowledgement has no contents."""

    sender: "Radio"
    destination: bytes | None  # None for a broadcast
    duration: float
    rate: float
    data: bytes = b""
    parts: Dissection | None = None
    accepted: bool = False  # so that a retry whose acknowledgement was lost is not delivered again


@dataclass(slots=True)
class AirCounts:
    """Acknowledgements are counted apart from every other figure."""

    transmissions: int = 0
    retries: int = 0
    receptions: int = 0
    failed_receptions: int = 0
    acknowledgements: int = 0
    unacknowledged: int = 0


class Medium:
    def __init__(
        self, timers: Timers, sensitivity: float, survey: Callable[[], tuple[list["Radio"], Pairs]]
    ) -> None:
        """`survey` gives the radios and their links as they stand. It is asked only when a frame needs it."""
        self.timers = timers
        self.counts = AirCounts()
        self.taps: list[Callable[[Frame], None]] = []
        self._sensitivity = sensitivity
        self._survey = survey
        self._rows: dict[Radio, int] | None = None
        self._audiences: dict[Radio, Audience] = {}

    def radios_moved(self) -> None:
        self._rows = None
        self._audiences.clear()

    def audience(self, sender: "Radio") -> Audience:
        if (known := self._audiences.get(sender)) is not None:
            return known
        rows = self._index_links() if self._rows is None else self._rows
        if (row := rows.get(sender)) is None:
            return [], []
        start, weak, end = self._bounds[2 * row : 2 * row + 3]
        radios, milliwatts = self._listeners, self._milliwatts
        audience = self._audiences[sender] = (
            list(zip(radios[start:weak], milliwatts[start:weak], self._dbm[start:weak], strict=True)),
            list(zip(radios[weak:end], milliwatts[weak:end], strict=True)),
        )
        return audience

    def _index_links(self) -> dict["Radio", int]:
        radios, (first, second, dbm) = self._survey()
        senders, listeners, dbm = np.append(first, second), np.append(second, first), np.append(dbm, dbm)
        groups = 2 * senders + (dbm < self._sensitivity)
        order = np.lexsort((listeners, groups))
        self._bounds: list[int] = np.searchsorted(groups[order], np.arange(2 * len(radios) + 1)).tolist()
        self._listeners: list[Radio] = np.array(radios, dtype=object)[listeners[order]].tolist()
        self._milliwatts: list[float] = (10 ** (dbm[order] / 10)).tolist()
        self._dbm: list[int] = dbm[order].round().astype(int).tolist()
        self._rows = {radio: row for row, radio in enumerate(radios)}
        return self._rows

    def announce(self, frame: Frame) -> None:
        if frame.parts is None:
            self.counts.acknowledgements += 1
            return
        self.counts.transmissions += 1
        for tap in self.taps:
            tap(frame)

    def send_without_loss(self, frame: Frame) -> None:
        self.announce(frame)
        noticing = self.audience(frame.sender)[0]

        def arrive() -> None:
            self.counts.receptions += len(noticing)
            for radio, _, _ in noticing:
                if frame.destination is None or frame.destination == radio.mac:
                    radio.deliver(frame, None)

        self.timers.after(frame.duration, arrive)

    def send(self, frame: Frame) -> None:
        """A receiver holds on to one frame, and loses it if the others ever come too near to it in power."""
        self.announce(frame)
        now, ratio = self.timers.now, 10 ** (_NEEDED_RATIO[frame.rate] / 10)
        noticing, disturbed = audience = self.audience(frame.sender)
        for radio, milliwatts, _ in noticing:
            others = radio.power
            radio.power = total = others + milliwatts
            bearable = milliwatts / ratio - _NOISE_MILLIWATTS
            if others <= bearable and not radio.sending:
                radio.receiving, radio.power_limit = frame, milliwatts + bearable
            elif total > radio.power_limit:
                radio.receiving = None
            radio.busy += 1
            if radio.busy == 1:
                radio.became_busy(now)
        for radio, milliwatts in disturbed:
            radio.power = total = radio.power + milliwatts
            if total > radio.power_limit:
                radio.receiving = None
        self.timers.after(frame.duration, lambda: self._end(frame, audience))

    def _end(self, frame: Frame, audience: Audience) -> None:
        now, decoded = self.timers.now, 0
        noticing, disturbed = audience
        for radio, milliwatts in disturbed:
            radio.power -= milliwatts
        for radio, milliwatts, dbm in noticing:
            radio.power -= milliwatts
            if radio.receiving is frame:
                radio.receiving = None
                decoded += 1
                if frame.destination is None:
                    radio.deliver(frame, dbm)
                else:
                    radio.hear_unicast(frame, dbm)
            radio.busy -= 1
            if not radio.busy:
                radio.became_idle(now)
        if frame.parts is not None:
            self.counts.receptions += decoded
            self.counts.failed_receptions += len(noticing) - decoded
        frame.sender.sent(frame)
