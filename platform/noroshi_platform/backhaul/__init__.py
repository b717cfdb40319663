"""The wire between roadside units: datagrams to listed peers, an MQTT broker, or both."""

from noroshi_platform.backhaul.base import Backhaul
from noroshi_platform.config.settings import Settings
from noroshi_platform.errors import UserError, blaming


def make_backhauls(settings: Settings) -> list[Backhaul]:
    """Make the backhauls that the settings ask for. Raises UserError if the role allows none."""
    made: list[Backhaul] = []
    if settings.backhaul.listen or settings.backhaul.peers:
        from noroshi_platform.backhaul.direct import DirectBackhaul

        made.append(DirectBackhaul(settings.backhaul))
    if made and settings.role != "rsu":
        with blaming("backhaul"):
            raise UserError('[backhaul] is for a roadside unit; set role = "rsu"')
    if settings.proxy.sensors and settings.role != "rsu":
        with blaming("proxy", "sensors"):
            raise UserError('[[proxy.sensors]] is for a roadside unit; set role = "rsu"')
    if settings.mqtt.broker and settings.role == "rsu":
        from noroshi_platform.backhaul.mqtt import MqttBackhaul

        made.append(MqttBackhaul(settings.mqtt))
    elif settings.mqtt.broker and not settings.mqtt.bridge:
        with blaming("mqtt"):
            raise UserError('a vehicle has no backhaul; set bridge = true under [mqtt], or role = "rsu"')
    return made
