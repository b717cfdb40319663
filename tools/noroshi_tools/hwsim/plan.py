"""What `noroshi hwsim` is asked to bring up."""

import msgspec

from noroshi_tools.topology import parse_topology

_EVERYONE = 2**64 - 1  # the group mask with every bit set


class Plan(msgspec.Struct, frozen=True):
    """The radios, stations and command of one run. The guest gets it as JSON."""

    radios: int  # each with a station
    topology: str
    spare: int  # more radios, with no station
    seconds: float | None  # None for until Ctrl-C, or until the command ends
    command: str | None  # for a shell, beside the stations
    config: str | None  # the path of a station.toml

    def pairs(self) -> list[tuple[int, int]]:
        """Return the numbers of the radios that hear each other. Raises UserError at a bad topology."""
        return parse_topology(self.topology, self.radios)

    def group_masks(self) -> list[int]:
        """Return each radio's group mask, the spare ones last.

        Two radios hear each other if their masks share a bit. Ten radios need 55 of the 64.
        """
        masks = [1 << index for index in range(self.radios)]
        for bit, pair in enumerate(self.pairs(), self.radios):
            for number in pair:
                masks[number - 1] |= 1 << bit
        return masks + [_EVERYONE] * self.spare
