"""A Confluent-style schema registry, through Confluent's own client."""

from confluent_kafka.schema_registry import Schema, SchemaRegistryClient


class SchemaRegistry:
    def __init__(self, url: str) -> None:
        self._client = SchemaRegistryClient({"url": url, "timeout": 3, "max.retries": 1})

    def register(self, subject: str, schema: str) -> int:
        return int(self._client.register_schema(subject, Schema(schema, "AVRO")))

    def fetch(self, schema_id: int) -> str:
        return str(self._client.get_schema(schema_id).schema_str)
