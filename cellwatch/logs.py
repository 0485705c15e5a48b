"""Logging to standard error, with the role on every line."""

import logging


def start_logging(role: str) -> None:
    logging.basicConfig(level=logging.WARNING, format=f"%(asctime)s {role} %(levelname)s %(message)s")
    for package in ("alerting", "cellwatch", "ingest", "processors"):
        logging.getLogger(package).setLevel(logging.INFO)
    for chatty in ("faust", "mode", "aiokafka"):  # they warn of every rebalance
        logging.getLogger(chatty).setLevel(logging.ERROR)
