"""What `noroshi hwsim` is asked to bring up."""

import msgspec

from noroshi_tools.topology import parse_topology

_EVERYONE = 2**64 - 1


class Plan(msgspec.Struct, frozen=True):
    radios: int
    topology: str
    spare: int
    seconds: float | None
    command: str | None
    config: str | None

    def links(self) -> list[tuple[int, int]]:
        return parse_topology(self.topology, self.radios)

    def group_masks(self) -> list[int]:
        """Two radios hear each other if their masks share a bit. Ten radios need 55 of the 64."""
        masks = [1 << index for index in range(self.radios)]
        for bit, link in enumerate(self.links(), self.radios):
            for number in link:
                masks[number - 1] |= 1 << bit
        return masks + [_EVERYONE] * self.spare
