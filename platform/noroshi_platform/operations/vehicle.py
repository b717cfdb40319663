"""Takes the vehicle's signals, and changes the station's address or pseudonym."""

from typing import Any

from msgspec import UNSET
from msgspec.structs import asdict

from noroshi.runtime.spelling import cut_short
from noroshi.wire.ethernet import parse_mac
from noroshi_platform.operations.base import Call, Operation, WithStatus
from noroshi_platform.schema.answers import AddressAnswer, PseudonymAnswer
from noroshi_platform.schema.requests.vehicle import NewAddress, VehicleSignals


async def set_vehicle_signals(call: Call[Any, None]) -> dict[str, float | bool]:
    """Take the vehicle signals that were given, and answer with all that now hold."""
    host = call.host
    values = {name: value for name, value in asdict(call.body).items() if value is not UNSET}
    valid_for = values.pop("valid_for")
    host.call(host.station.set_signals, values, valid_for)
    return host.station.vehicle_data.current(host.now())


async def change_address(call: Call[NewAddress, None]) -> AddressAnswer:
    """Change to the MAC address that was given, or else to a random one."""
    station = call.host.station
    given = call.body.mac
    call.host.call(station.change_address, None if given is None else parse_mac(cut_short(str(given))))
    return AddressAnswer(address=station.address.hex())


async def change_pseudonym(call: Call[None, None]) -> WithStatus:
    """Change the pseudonym now, or answer 202 with what the change waits for."""
    station = call.host.station
    changed = call.host.call(station.change_pseudonym)
    answer = PseudonymAnswer(
        address=station.address.hex(),
        station_id=station.station_id,
        changed=changed,
        waiting_for=station.pseudonyms.waiting_for if station.pseudonyms else None,
    )
    return WithStatus(200 if changed else 202, answer)


OPERATIONS = (
    Operation(
        name="set_vehicle_signals",
        route="POST /v1/vehicle",
        summary="Give vehicle signals, and get all that hold",
        handler=set_vehicle_signals,
        body=VehicleSignals,
        answer=dict[str, float | bool],
    ),
    Operation(
        name="change_address",
        route="POST /v1/address",
        summary="Change the address",
        handler=change_address,
        body=NewAddress,
        answer=AddressAnswer,
    ),
    Operation(
        name="change_pseudonym",
        route="POST /v1/pseudonym",
        summary="Change the pseudonym",
        handler=change_pseudonym,
        answer=PseudonymAnswer,
        statuses={202: "The change waits, and is made as soon as it can be."},
    ),
)
