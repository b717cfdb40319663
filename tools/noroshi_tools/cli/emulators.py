"""Commands that stand in for radio hardware."""

from pathlib import Path
from typing import Annotated

import typer

from noroshi_tools.cli.options import Config, Json, check_range


def hwsim(
    radios: Annotated[int, typer.Option(metavar="N", help="From 1 to 10, each with a station.")] = 3,
    topology: Annotated[str, typer.Option(metavar="full|chain|1-2,1-3", help="Who hears whom.")] = "full",
    spare: Annotated[int, typer.Option(metavar="N", help="More radios, with no station, that hear all.")] = 0,
    seconds: Annotated[float | None, typer.Option(metavar="N", help="[default: until Ctrl-C]")] = None,
    run: Annotated[
        str | None, typer.Option(metavar="COMMAND", help="Run this beside the stations, and then stop.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keeps the logs and air.pcap.")] = None,
    qemu: Annotated[bool, typer.Option("--qemu", help="Even if this kernel has mac80211_hwsim.")] = False,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Run stations on the kernel's virtual 802.11 radios: here if it has them, else in QEMU."""
    from noroshi_tools.hwsim.command import run_hwsim
    from noroshi_tools.hwsim.plan import Plan

    check_range("--radios", radios, 1, 10)
    check_range("--spare", spare, 0, 10)
    check_range("--seconds", seconds, 0, 86_400)
    plan = Plan(
        radios=radios,
        topology=topology,
        spare=spare,
        seconds=seconds,
        command=run,
        config=str(config.absolute()) if config else None,
    )
    raise typer.Exit(run_hwsim(plan, out, qemu, as_json))


def t109_emulator(
    adapters: Annotated[int, typer.Option(metavar="N", help="From 1 to 64.")] = 3,
    topology: Annotated[str, typer.Option(metavar="full|chain|1-2,1-3", help="Who hears whom.")] = "full",
    reach: Annotated[
        float | None, typer.Option("--range", metavar="METRES", help="And only this far, by what they send.")
    ] = None,
    folder: Annotated[Path, typer.Option("--dir", metavar="DIR", help="For the devices 1, 2, ...")] = Path(
        "t109"
    ),
    seconds: Annotated[float | None, typer.Option(metavar="N", help="[default: until Ctrl-C]")] = None,
    as_json: Json = False,
) -> None:
    """Make serial devices that behave as 760 MHz adapters on one channel."""
    import asyncio

    from noroshi_tools.t109_emulator.command import MAX_ADAPTERS, run_emulator

    check_range("--adapters", adapters, 1, MAX_ADAPTERS)
    check_range("--range", reach, 1, 100_000)
    check_range("--seconds", seconds, 0, 86_400)
    asyncio.run(run_emulator(adapters, topology, reach, folder, seconds, as_json))
