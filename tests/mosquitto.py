"""Debian's Mosquitto on loopback, with TLS and a password."""

import getpass
import socket
import subprocess
from contextlib import contextmanager

import trustme

from cellwatch.runtime import processes
from schemas.mqtt import connected, tls_context
from tests import needs
from tests.live import wait_until

USERNAME, PASSWORD = "cellwatch", "test password"


class Mosquitto:
    def __init__(self, folder):
        self._program, self._folder = needs.tool("mosquitto", "/usr/sbin/mosquitto"), folder
        self._port, authority = processes.free_port(), trustme.CA()
        self.url, self.ca_file = f"mqtts://127.0.0.1:{self._port}", folder / "ca.pem"
        self.password_file = folder / "password"
        self.password_file.write_text(PASSWORD)
        authority.cert_pem.write_to_path(self.ca_file)
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
        add_account = [needs.tool("mosquitto_passwd"), "-b", "-c", folder / "accounts", USERNAME, PASSWORD]
        subprocess.run(add_account, check=True)
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\nlistener {self._port} 127.0.0.1\npassword_file {folder}/accounts\n"
            f"certfile {folder}/server.pem\nkeyfile {folder}/server.pem\n"
        )

    @contextmanager
    def running(self):
        with subprocess.Popen([self._program, "-c", self._folder / "mosquitto.conf"]) as process:
            try:
                wait_until(self._listens, "Mosquitto")
                yield self
            finally:
                process.kill()

    def keys(self, topic):
        """Those of a sensor or a door."""
        files = {"password_file": str(self.password_file), "ca_file": str(self.ca_file)}
        return {"broker": self.url, "topic": topic, "username": USERNAME} | files

    def client(self):
        return connected(self.url, USERNAME, PASSWORD, tls_context(self.url, self.ca_file))

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._port)) == 0
