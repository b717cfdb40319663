"""The sender from which a link record is held. The record itself names nobody."""

import functools
import zlib

from msgspec import Struct

from noroshi.runtime.admission import OWN, Standing
from noroshi.wire.envelope import TRUST_RANK, Trust
from noroshi.wire.link_bundle import LinkRecord

# Senders are dealt into so many shares. An account for each could take more memory than the records.
_SHARES = 1024  # shares

# A record, with how often it was sent or heard, and its trust unless that is "unsigned".
StoredLink = tuple[LinkRecord, int] | tuple[LinkRecord, int, Trust]


class LinkSource(Struct, frozen=True, gc=False):
    """The first of the most trusted senders from which a record was heard."""

    trust: Trust = "unsigned"
    author: bytes = b""  # empty for this station, and for a record from before a restart
    own: bool = False

    @property
    def standing(self) -> Standing:
        """The claim that its records have to a place in the store."""
        return OWN if self.own else _standing(self.trust, zlib.crc32(self.author) % _SHARES)


@functools.cache
def _standing(trust: Trust, share: int) -> Standing:
    return Standing(TRUST_RANK[trust], share)


UNSIGNED = LinkSource()
