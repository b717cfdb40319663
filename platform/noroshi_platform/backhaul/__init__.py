"""The wire between roadside units: datagrams to listed peers, an MQTT broker, or both."""

from noroshi_platform.backhaul.base import Backhaul
from noroshi_platform.errors import UserError, blaming
from noroshi_platform.settings import Settings


def make_backhauls(settings: Settings) -> list[Backhaul]:
    made: list[Backhaul] = []
    if settings.backhaul.listen or settings.backhaul.peers:
        from noroshi_platform.backhaul.direct import DirectBackhaul

        made.append(DirectBackhaul(settings.backhaul))
    if settings.mqtt.broker:
        from noroshi_platform.backhaul.mqtt import MqttBackhaul

        made.append(MqttBackhaul(settings.mqtt))
    if made and settings.role != "rsu":
        with blaming("mqtt" if settings.mqtt.broker else "backhaul"):
            raise UserError('[backhaul] and [mqtt] are for a roadside unit; set role = "rsu"')
    return made
