"""Loads what a station needs late or seldom, while its CAMs still leave on time."""

import asyncio
import importlib
from types import ModuleType


async def import_beside_the_loop(name: str) -> ModuleType:
    """Import a module in a thread, so that the event loop runs on."""
    return await asyncio.to_thread(importlib.import_module, name)
