"""What a running station can be asked to do, whether by HTTP or by MQTT."""
