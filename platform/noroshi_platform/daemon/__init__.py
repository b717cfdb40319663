"""The daemon: starts a station, drives it from asyncio and reports to systemd."""
