"""A perceived object's classification, to a station type and back."""

from noroshi.asn1.codec import Tree
from noroshi.messages.units import StationType, read_bits
from noroshi.messages.vru import PROFILES, read_profile

_NO_CONFIDENCE = 101  # the code for "unavailable"
_BY_PROFILE: dict[str | None, StationType] = {
    "pedestrian": StationType.PEDESTRIAN,
    "bicyclist": StationType.BICYCLE,
    "motorcyclist": StationType.MOTORCYCLE,
    "animal": StationType.ANIMAL,
}
_LIGHT_VEHICLES = ("wheelchair_user", "horse_and_rider", "rollerskater", "e_scooter", "personal_transporter")
_BY_SUB_PROFILE: dict[str | None, StationType] = {
    "moped": StationType.MOPED,
    **dict.fromkeys(_LIGHT_VEHICLES, StationType.LIGHT_VRU_VEHICLE),
}
# The standard keeps those on foot or on two wheels out of the vehicle class.
_VULNERABLE = {
    StationType.PEDESTRIAN: ("pedestrian", 0),
    StationType.BICYCLE: ("bicyclistAndLightVruVehicle", 1),
    StationType.LIGHT_VRU_VEHICLE: ("bicyclistAndLightVruVehicle", 6),
    StationType.MOPED: ("motorcyclist", 1),
    StationType.MOTORCYCLE: ("motorcyclist", 2),
    StationType.ANIMAL: ("animal", 0),
}


def read_classification(classes: Tree) -> StationType:
    """Return the type of the class in which the sender is most confident."""
    if not classes:
        return StationType.UNKNOWN
    best = max(classes, key=lambda each: each["confidence"] if each["confidence"] < _NO_CONFIDENCE else 0)
    match best["objectClass"]:
        case "vehicleSubClass", number if number != StationType.ROADSIDE_UNIT:
            return StationType(number)
        case "vruSubClass", choice:
            profile, sub_profile = read_profile(choice)
            return _BY_SUB_PROFILE.get(sub_profile, _BY_PROFILE.get(profile, StationType.UNKNOWN))
        case "groupSubClass", group if len(members := read_bits(group.get("clusterProfiles"), PROFILES)) == 1:
            return _BY_PROFILE[members[0]]
    return StationType.UNKNOWN


def write_classification(station_type: StationType) -> Tree:
    """Return a station type's classification, or None for a type that has no class."""
    if station_type in (StationType.UNKNOWN, StationType.ROADSIDE_UNIT):
        return None
    profile = _VULNERABLE.get(station_type)
    chosen = ("vruSubClass", profile) if profile else ("vehicleSubClass", int(station_type))
    return [{"objectClass": chosen, "confidence": _NO_CONFIDENCE}]
