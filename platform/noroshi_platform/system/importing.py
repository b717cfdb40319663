"""Loads what a station needs late or seldom, while its CAMs still leave on time."""

import asyncio
import importlib
from types import ModuleType


async def import_beside_the_loop(name: str) -> ModuleType:
    return await asyncio.to_thread(importlib.import_module, name)
