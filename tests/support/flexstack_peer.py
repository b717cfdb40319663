"""A FlexStack station, run by FlexStack's own Python: requests as JSON on stdin, receptions on stdout."""

import json
import os
import sys
import threading
import time
from datetime import UTC, datetime

from flexstack.btp.router import Router as BtpRouter
from flexstack.facilities.ca_basic_service.ca_basic_service import CooperativeAwarenessBasicService
from flexstack.facilities.ca_basic_service.cam_transmission_management import VehicleData
from flexstack.geonet import service_access_point as sap
from flexstack.geonet.gn_address import MID, ST, GNAddress, M
from flexstack.geonet.mib import MIB
from flexstack.geonet.router import Router
from flexstack.linklayer.raw_link_layer import RawLinkLayer

PORT = 5000


def tell(**event):
    os.write(1, b"event " + json.dumps(event).encode() + b"\n")


def address(mac):
    return GNAddress(m=M.GN_UNICAST, st=ST.PASSENGER_CAR, mid=MID(bytes.fromhex(mac)))


def tell_cam(cam):
    place = cam["cam"]["camParameters"]["basicContainer"]["referencePosition"]
    tell(cam=cam["header"]["stationId"], lat=place["latitude"], lon=place["longitude"])


def request(order):
    data = PORT.to_bytes(2) + bytes(2) + bytes.fromhex(order["payload"])
    if "to" in order:
        kind = sap.PacketTransportType(header_type=sap.HeaderType.GEOUNICAST)
        target = {"destination": address(order["to"])}
    else:
        kind = sap.PacketTransportType(sap.HeaderType.GEOBROADCAST, sap.GeoBroadcastHST.GEOBROADCAST_CIRCLE)
        target = {"area": sap.Area(*order["centre"], order["radius"], 0, 0)}
    return sap.GNDataRequest(
        sap.CommonNH.BTP_B,
        packet_transport_type=kind,
        length=len(data),
        data=data,
        max_hop_limit=10,
        **target,
    )


def main(interface, mac, lat, lon, mode):
    router = Router(MIB(itsGnLocalGnAddr=address(mac)))
    btp = BtpRouter(router)
    router.register_indication_callback(btp.btp_data_indication)
    awareness = CooperativeAwarenessBasicService(btp, VehicleData(station_id=2001, station_type=5))
    awareness.cam_reception_management.add_application_callback(tell_cam)
    btp.register_indication_callback_btp(PORT, lambda indication: tell(payload=indication.data.hex()))
    btp.freeze_callbacks()

    def locate():
        now = datetime.now(UTC).isoformat()
        report = {"time": now, "lat": float(lat), "lon": float(lon), "speed": 5.0, "track": 90.0}
        router.refresh_ego_position_vector(report)
        awareness.cam_transmission_management.location_service_callback(report)

    def keep_locating():
        while True:
            time.sleep(0.2)
            locate()

    locate()
    router.link_layer = RawLinkLayer(interface, bytes.fromhex(mac), router.gn_data_indicate)
    threading.Thread(target=keep_locating, daemon=True).start()
    if mode == "cams":
        awareness.start()
    tell(ready=True)
    for line in sys.stdin:
        router.gn_data_request(request(json.loads(line)))


if __name__ == "__main__":
    main(*sys.argv[1:])
