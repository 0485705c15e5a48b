"""A stand-in for the system's resolver, so that no test looks up a real name."""

import ipaddress
import socket
import threading
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import patch


@contextmanager
def stand_in_dns(addresses):
    """Names in `hanging` get no answer until the end; those in `failing` get a server's failure at once."""
    system, ended = socket.getaddrinfo, threading.Event()
    dns = SimpleNamespace(addresses=addresses, hanging=set(), failing=set(), asked=[])

    def getaddrinfo(host, *arguments, **options):
        try:
            ipaddress.ip_address(host)
        except ValueError:
            dns.asked.append(host)
            if host in dns.failing or (host in dns.hanging and ended.wait()):
                raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution") from None
            if host not in addresses:
                raise socket.gaierror(socket.EAI_NONAME, "Name or service not known") from None
            host = addresses[host]
        return system(host, *arguments, **options)

    with patch("socket.getaddrinfo", getaddrinfo):
        try:
            yield dns
        finally:
            ended.set()
