#!/usr/bin/env python3
"""Makes the recordings in this folder again: all of them, or those whose file names are given.

The simulated ones come out the same each time. The meter-* ones are of the real mbpoll polling a real pymodbus
server, so they need both, and their times differ from run to run. $BUSTAP names the program.
"""

import asyncio
import multiprocessing
import os
import random
import select
import signal
import subprocess
import sys
import time
import tty
from multiprocessing.synchronize import Event
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
BUSTAP = os.environ.get("BUSTAP", str(FOLDER.parent / "target/debug/bustap"))
BAUD = 19200
EXCHANGES = 40

# Options of `bustap demo`.
SIMULATED = {
    "winery.pcapng": "--duration 2",
    "noisy.reads": "--traffic noisy --frames 80",
    "private-functions.reads": "--traffic private --adapter ch340 --frames 30",
    "duplicate-address.reads": "--fault duplicate-address --duration 15",
    "wrong-baud.reads": "--fault wrong-baud --duration 5",
}
# Whether the meters run the faulty firmware.
REAL = {"meter.pcapng": False, "meter-again.pcapng": False, "meter-regressed.pcapng": True}


def simulate(path: Path, options: str) -> None:
    write = "--write-reads" if path.suffix == ".reads" else "--write"
    command = [BUSTAP, "demo", "--speed", "max", "--output", "none", "--force", write, str(path), *options.split()]
    subprocess.run(command, check=True)


def serve_meters(port: str, faulty: bool, ready: Event) -> None:
    """Units 31 and 32, with the frequency and voltage registers of a Ducati meter."""
    from pymodbus.constants import ExcCodes
    from pymodbus.server import StartSerialServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    def meter(unit: int) -> SimDevice:
        reads = 0

        async def measure(
            _function: int, start: int, _address: int, _count: int, registers: list[int], _written: object
        ) -> ExcCodes | None:
            nonlocal reads
            reads += 1
            await asyncio.sleep(0.06 if faulty and unit == 31 else 0.012)
            registers[2 - start] = random.randint(499, 501)
            registers[4 - start] = random.randint(397, 403)
            return ExcCodes.DEVICE_FAILURE if faulty and unit == 32 and reads == 7 else None

        return SimDevice(unit, simdata=[SimData(0, values=[0] * 8, datatype=DataType.REGISTERS)], action=measure)

    StartSerialServer([meter(31), meter(32)], port=port, baudrate=BAUD, trace_connect=lambda _: ready.set())


def terminal() -> tuple[int, str]:
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    return ours, os.ttyname(theirs)


def carry(master: int, devices: int, tap: int) -> None:
    """Is the cable: what one end sends takes its time on the wire, and reaches the other end and the tap."""
    for sender, receiver in [(master, devices), (devices, master)] * EXCHANGES:
        if not select.select([sender], [], [], 10)[0]:
            sys.exit("the bus has fallen silent")
        frame = os.read(sender, 256)
        time.sleep(len(frame) * 10 / BAUD)
        os.write(tap, frame)
        os.write(receiver, frame)


def record_meters(path: Path, faulty: bool) -> None:
    (master, master_port), (devices, devices_port), (tap, tap_port) = terminal(), terminal(), terminal()
    ready = multiprocessing.Event()
    server = multiprocessing.Process(target=serve_meters, args=(devices_port, faulty, ready), daemon=True)
    server.start()
    if not ready.wait(30):
        sys.exit("the pymodbus server did not start")
    listen = [BUSTAP, "live", tap_port, "--baud", str(BAUD), "--output", "none", "--force", "--write", str(path)]
    poll = f"mbpoll -m rtu -b {BAUD} -P none -a 31,32 -0 -r 1 -c 4 -l 200 {master_port}".split()
    with subprocess.Popen(listen) as listener:
        time.sleep(2)
        with subprocess.Popen(poll, stdout=subprocess.DEVNULL) as poller:
            try:
                carry(master, devices, tap)
            finally:
                poller.kill()
                time.sleep(0.5)
                listener.send_signal(signal.SIGTERM)
    server.kill()


def main(names: list[str]) -> None:
    for name in names or [*SIMULATED, *REAL]:
        if name in SIMULATED:
            simulate(FOLDER / name, SIMULATED[name])
        elif name in REAL:
            record_meters(FOLDER / name, REAL[name])
        else:
            sys.exit(f"{name} is none of {', '.join([*SIMULATED, *REAL])}")


if __name__ == "__main__":
    main(sys.argv[1:])
