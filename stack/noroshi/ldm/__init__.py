"""The local dynamic map (LDM): the one store of what is around the station."""
