"""The site-file keys of any sensor on a serial port."""

from ingest.adapter import SensorConfig
from ingest.serial_port import Baud, Port, port_claim


class SerialConfig(SensorConfig):
    port: Port
    baud: Baud = 115_200

    def claims(self) -> list[str]:
        return [port_claim(self.port)]

    def device(self) -> str:
        return self.port
