"""A Confluent-style schema registry, through Confluent's own client. Its outage must stop nothing."""

import hashlib
import json
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from confluent_kafka.schema_registry import Schema, SchemaRegistryClient, SchemaRegistryError

from cellwatch.runtime.files import write_whole
from schemas.codec import RegistryUnavailable

log = logging.getLogger(__name__)

_TIMEOUT_S = 3
_ASK_AGAIN_S = 2


class SchemaRegistry:
    """While the registry answers, a call waits for it. Once it has failed, it is asked in the background."""

    def __init__(self, url: str, memory_file: Path | None = None) -> None:
        """`memory_file` keeps the ids that it gave, for a start during an outage."""
        self._client = SchemaRegistryClient({"url": url, "timeout": _TIMEOUT_S, "max.retries": 0})
        self._url, self._memory_file = url, memory_file
        self._answers: dict[str, str] = {}
        self._asking: dict[str, tuple[threading.Thread, float]] = {}
        self.trouble: str | None = None

    def register(self, subject: str, schema: str) -> int:
        question = hashlib.sha256(f"{self._url} {subject} {schema}".encode()).hexdigest()

        def ask() -> str:
            schema_id = int(self._client.register_schema(subject, Schema(schema, "AVRO")))
            self._remember(question, schema_id)
            return str(schema_id)

        try:
            return int(self._answer(question, ask))
        except RegistryUnavailable:
            if (schema_id := self._remembered().get(question)) is None:
                raise
            return schema_id

    def fetch(self, schema_id: int) -> str:
        """Empty for an id that the registry does not know."""

        def ask() -> str:
            try:
                return str(self._client.get_schema(schema_id).schema_str)
            except SchemaRegistryError as error:
                if error.http_status_code == 404:
                    return ""
                raise

        return self._answer(str(schema_id), ask)

    def _answer(self, question: str, ask: Callable[[], str]) -> str:
        def run() -> None:
            try:
                self._answers[question], self.trouble = ask(), None
            except Exception as error:  # the client lets its HTTP library's errors through
                self._failed(str(error))

        thread, asked_s = self._asking.get(question, (None, -_ASK_AGAIN_S))
        is_due = time.monotonic() - asked_s >= _ASK_AGAIN_S and not (thread and thread.is_alive())
        if question not in self._answers and is_due:
            thread = threading.Thread(target=run, name="registry", daemon=True)
            self._asking[question] = thread, time.monotonic()
            thread.start()
            thread.join(0 if self.trouble else _TIMEOUT_S)
        if question not in self._answers:
            self._failed(self.trouble or "no answer in time")
            raise RegistryUnavailable(f"the schema registry: {self.trouble}")
        return self._answers[question]

    def _failed(self, cause: str) -> None:
        if not self.trouble:
            log.warning("the schema registry: %s; going on without it", cause)
        self.trouble = cause

    def _remembered(self) -> dict[str, int]:
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            if self._memory_file:
                saved = json.loads(self._memory_file.read_bytes())
                return {question: int(schema_id) for question, schema_id in saved["ids"].items()}
        return {}

    def _remember(self, question: str, schema_id: int) -> None:
        ids = self._remembered()
        if self._memory_file and ids.get(question) != schema_id:
            with suppress(OSError):
                write_whole(self._memory_file, json.dumps({"version": 1, "ids": ids | {question: schema_id}}))
