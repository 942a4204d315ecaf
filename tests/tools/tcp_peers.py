"""pymodbus on the loopback address: `server PORT` serves unit 7, and `client PORT` asks it a few things."""

import sys

from pymodbus.client import ModbusTcpClient
from pymodbus.server import StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

HOST = "127.0.0.1"
UNIT = 7


def serve(port: int) -> None:
    registers = SimData(0, values=[port % 1000, 4998, 31337, 0, 0, 0], datatype=DataType.REGISTERS)
    StartTcpServer(SimDevice(id=UNIT, simdata=[registers]), address=(HOST, port))


def ask(port: int) -> None:
    with ModbusTcpClient(HOST, port=port, timeout=30) as client:
        for value in range(3):
            client.write_register(3, value, device_id=UNIT)
            client.read_holding_registers(0, count=4, device_id=UNIT)
        client.readwrite_registers(read_address=0, read_count=2, write_address=4, values=[1, 2], device_id=UNIT)


if __name__ == "__main__":
    {"server": serve, "client": ask}[sys.argv[1]](int(sys.argv[2]))
