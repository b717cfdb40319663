"""The VRU Awareness Message (TS 103 300-3) as typed values. None means unavailable."""

from msgspec import Struct

from noroshi.asn1.codec import Tree
from noroshi.geo import ErrorEllipse, Position
from noroshi.messages import units, uper
from noroshi.messages.dictionary import check_header
from noroshi.messages.units import StationType
from noroshi.messages.vam_layout import NEWER_VAM, VAM
from noroshi.messages.vru import PROFILES, Profile, read_profile

_VERSION = 3
_MESSAGE_ID = 16
_ENVIRONMENTS = dict(
    enumerate(("intersection_crossing", "zebra_crossing", "sidewalk", "vehicle_road", "protected_area"), 1)
)


class Vam(Struct, frozen=True):
    """A vulnerable road user's report of its own state, or of its cluster's."""

    station_id: int
    station_type: StationType
    generation_time: float  # ITS time of the position in seconds, modulo 65.536
    position: Position | None
    accuracy: ErrorEllipse | None = None
    speed: float | None = None  # m/s
    heading: float | None = None  # degrees clockwise from north
    altitude: float | None = None  # metres above the ellipsoid
    acceleration: float | None = None  # m/s², along its way
    yaw_rate: float | None = None  # degrees a second, positive to the left
    environment: str | None = None
    profile: Profile | None = None  # only some of a sender's messages state it
    sub_profile: str | None = None
    cluster_id: int | None = None
    cluster_size: int | None = None  # how many it speaks for, itself included, if it leads a cluster
    cluster_profiles: tuple[Profile, ...] = ()


def decode_vam(payload: bytes) -> tuple[Vam, Tree]:
    """Return a VAM as typed values and as its ASN.1 value. Raise DropError if it cannot be read."""
    check_header("VAM", _VERSION, _MESSAGE_ID, payload)
    tree = uper.decode("VAM", (VAM, NEWER_VAM), payload)
    parameters = tree["vam"]["vamParameters"]
    basic = parameters["basicContainer"]
    motion = parameters["vruHighFrequencyContainer"]
    reference = basic["referencePosition"]
    low_frequency = parameters.get("vruLowFrequencyContainer", {})
    profile, sub_profile = read_profile(low_frequency.get("profileAndSubprofile"))
    cluster = parameters.get("vruClusterInformationContainer", {}).get("vruClusterInformation", {})
    acceleration = motion["longitudinalAcceleration"]["longitudinalAccelerationValue"]
    vam = Vam(
        station_id=tree["header"]["stationId"],
        station_type=StationType(basic["stationType"]),
        generation_time=tree["vam"]["generationDeltaTime"] / 1000,
        position=units.read_position(reference),
        accuracy=_read_ellipse(reference["positionConfidenceEllipse"]),
        speed=units.SPEED.read(motion["speed"]["speedValue"]),
        heading=units.HEADING.read(motion["heading"]["value"]),
        altitude=units.ALTITUDE.read(reference["altitude"]["altitudeValue"]),
        acceleration=units.ACCELERATION.read(acceleration),
        yaw_rate=units.YAW_RATE.read(motion.get("yawRate", {}).get("yawRateValue")),
        environment=_ENVIRONMENTS.get(motion.get("environment")),
        profile=profile,
        sub_profile=sub_profile,
        cluster_id=cluster.get("clusterId"),
        cluster_size=cluster.get("clusterCardinalitySize"),
        cluster_profiles=units.read_bits(cluster.get("clusterProfiles"), PROFILES),
    )
    return vam, tree


def _read_ellipse(tree: Tree) -> ErrorEllipse | None:
    major = units.SEMI_AXIS.read(tree["semiMajorAxisLength"])
    if major is None:
        return None
    minor = units.SEMI_AXIS.read(tree["semiMinorAxisLength"])
    return ErrorEllipse(major, minor, units.HEADING.read(tree["semiMajorAxisOrientation"]))
