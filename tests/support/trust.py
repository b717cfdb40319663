"""A whole station that trusts one PKI, and frames from senders who sign under it."""

from noroshi import Fix, Station, StationConfig
from noroshi.security.issuing import STATION_PERMISSIONS
from support.frames import TOKYO
from support.heavy import UTC
from support.pki import Pki, sign_frame


class Listener:
    def __init__(self, signs=False, tickets=1, at=TOKYO, kinds=None, roads=None, **config):
        self.pki = Pki()
        self.station = Station(
            StationConfig(**config),
            now=0.0,
            utc=UTC,
            seed=1,
            trust=self.pki.trust,
            credentials=self.pki.credentials(tickets) if signs else None,
            radios=list(kinds or ["radio"]),
            kinds=kinds,
            roads=roads,
        )
        self.station.set_fix(0.0, Fix(at, speed=0.0, surveyed=True))
        self.ldm = self.station.ldm
        self.sent = []
        self.events = []
        self._signers = {}

    @property
    def utc(self):
        return UTC + self.station.now

    def hear(self, frame, signer=None):
        """Each name of a `signer` has a trusted ticket of its own."""
        if signer is not None:
            if signer not in self._signers:
                self._signers[signer] = self.pki.signer(permissions=STATION_PERMISSIONS)
            frame = sign_frame(self._signers[signer], frame, self.utc)
        self.station.receive(self.station.now, frame)
        self._collect()

    def run(self, seconds):
        end = self.station.now + seconds
        while (wake := self.station.next_wake()) < end:
            self.station.advance(wake)
            self._collect()
        self.station.advance(end)
        self._collect()

    def _collect(self):
        self.sent += self.station.take_transmissions()
        self.events += self.station.take_events()
