"""Logging to standard error, with the role on every line."""

import json
import logging

from schemas.records import SECOND_US, iso_time


class _JsonLines(logging.Formatter):
    def __init__(self, role: str) -> None:
        super().__init__()
        self._role = role

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": iso_time(round(record.created * SECOND_US)),
            "level": record.levelname.lower(),
            "role": self._role,
            "process": record.process,
            "logger": record.name,
            "message": record.getMessage(),
        }
        return json.dumps(
            line | ({"exception": self.formatException(record.exc_info)} if record.exc_info else {})
        )


def start_logging(role: str, log_format: str = "text") -> None:
    handler = logging.StreamHandler()
    text = logging.Formatter(f"%(asctime)s {role} %(levelname)s %(message)s")
    handler.setFormatter(_JsonLines(role) if log_format == "json" else text)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.captureWarnings(True)
    for package in ("alerting", "cellwatch", "ingest", "processors"):
        logging.getLogger(package).setLevel(logging.INFO)
    for chatty in ("faust", "mode"):  # they warn of every rebalance
        logging.getLogger(chatty).setLevel(logging.ERROR)
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)  # ten lines a second while a broker is away
