"""Unit 7 of the test bus: a pymodbus RTU server on the serial port named by the first argument."""

import sys

from pymodbus.server import StartSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice


def announce(connected: bool) -> None:
    print("serving" if connected else "closed", file=sys.stderr, flush=True)


def main(port: str) -> None:
    bits = [True, False, True] + [False] * 13
    tables = (
        [SimData(0, values=list(bits), datatype=DataType.BITS)],
        [SimData(0, values=list(bits), datatype=DataType.BITS)],
        [SimData(0, values=[2301, 4998, 31337, 0, 0, 0], datatype=DataType.REGISTERS)],
        [SimData(0, values=[215, 216], datatype=DataType.REGISTERS)],
    )
    device = SimDevice(id=7, simdata=tables)
    StartSerialServer(device, port=port, baudrate=19200, ignore_missing_devices=True, trace_connect=announce)


if __name__ == "__main__":
    main(sys.argv[1])
