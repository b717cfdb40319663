"""What a running station can be asked to do, whether by HTTP or by MQTT.

A module here may have `OPERATIONS`, its rows of the table, beside their handlers. `table` gathers them.
"""
