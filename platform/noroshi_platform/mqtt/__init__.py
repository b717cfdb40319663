"""The connection to an MQTT broker, and the bridge for applications."""
