"""Who hears whom, and how strongly. Only pairs within reach of each other are ever looked at."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from noroshi_tools.sim.buildings import Buildings, Indices, Points, Values
from noroshi_tools.sim.pathloss import PathLoss
from noroshi_tools.sim.scenario import Channel

# A weaker frame is left out even as interference.
NOISE = -99.0  # dBm in 10 MHz
# Every frame within a disc is this strong, so none can capture a receiver from another.
_DISC_POWER = -50.0  # dBm
# Shadowing rarely lifts the power by more than this many standard deviations.
_SHADOWING_REACH = 2  # standard deviations


class Pairs(NamedTuple):
    """The pairs of cards within reach, by their indices. Each is there once, with one power for both ways."""

    first: Indices
    second: Indices
    dbm: Values


class DiscModel:
    """The model in which all within `radius` metres hear each other equally well, and nobody else does."""

    def __init__(self, radius: float) -> None:
        self._radius = radius

    def pairs(self, points: Points) -> Pairs:
        """Return the pairs of points that lie within the radius."""
        first, second = cKDTree(points).query_pairs(self._radius, output_type="ndarray").T
        return Pairs(first, second, np.full(len(first), _DISC_POWER))


class StreetModel:
    """The model of a town: the better of the straight path, through any buildings, and one round a corner."""

    def __init__(
        self, channel: Channel, street_width: float, buildings: Buildings | None, corners: Points, seed: int
    ) -> None:
        self._channel = channel
        self._buildings = buildings
        self._corners = cKDTree(corners) if buildings and channel.corners and len(corners) else None
        self._loss = PathLoss(channel.band, channel.antenna_height, street_width)
        self._budget = channel.power - NOISE + _SHADOWING_REACH * channel.shadowing
        self._reach = self._loss.reach(self._budget)
        self._random = np.random.default_rng(seed)

    def pairs(self, points: Points) -> Pairs:
        """Return the pairs of points between which more than the noise arrives, with shadowing drawn anew."""
        channel = self._channel
        tree = cKDTree(points)
        pairs = tree.query_pairs(self._reach, output_type="ndarray")
        if self._buildings is not None:
            through_one = self._loss.reach(self._budget - 2 * channel.wall_loss)
            pairs = self._buildings.maybe_in_sight(points, points, pairs, through_one)
        first, second = pairs.T
        loss = self._loss.in_sight(np.hypot(*(points[first] - points[second]).T))
        if self._buildings is not None:
            spare = self._budget - loss
            loss += self._buildings.loss(
                points[first], points[second], spare, channel.wall_loss, channel.depth_loss
            )
            if self._corners is not None:
                one, other, turned = self._round_corners(points, tree, self._corners, self._buildings)
                first = np.append(first, one)
                second = np.append(second, other)
                loss = np.append(loss, turned)
        kept = np.flatnonzero(loss <= self._budget)
        kept = kept[np.argsort(loss[kept], kind="stable")]
        kept = kept[np.unique(first[kept] * len(points) + second[kept], return_index=True)[1]]
        dbm = channel.power - loss[kept]
        if channel.shadowing:
            dbm += self._random.normal(0, channel.shadowing, len(dbm))
        audible = dbm >= NOISE
        return Pairs(first[kept][audible], second[kept][audible], dbm[audible])

    def _round_corners(
        self, points: Points, tree: cKDTree, corners: cKDTree, buildings: Buildings
    ) -> tuple[Indices, Indices, Values]:
        """Return the pairs of points that see the same corner, and the loss round it."""
        near = corners.sparse_distance_matrix(tree, self._reach, output_type="ndarray")
        corner, station = buildings.maybe_in_sight(
            corners.data, points, np.column_stack((near["i"], near["j"])), 0
        ).T
        seen = buildings.loss(points[station], corners.data[corner], np.zeros(len(corner)), 1, 1) == 0
        order = np.flatnonzero(seen)[np.lexsort((station[seen], corner[seen]))]
        corner = corner[order]
        station = station[order]
        legs = np.hypot(*(points[station] - corners.data[corner]).T)
        # Pair each sighting with the later ones of the same corner.
        rows = np.arange(len(corner))
        later = np.searchsorted(corner, corner, side="right") - rows - 1
        one = np.repeat(rows, later)
        other = one + 1 + np.arange(len(one)) - np.repeat(np.cumsum(later) - later, later)
        return station[one], station[other], self._loss.round_corner(legs[one], legs[other])
