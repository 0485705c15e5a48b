"""What a version of cellwatch offers to programs, as lines of text. It runs on the releases too."""

import dataclasses
import importlib
import inspect
import json
import re
import typing
from pathlib import Path

import typer
from pydantic import BaseModel

# Those that docs/adding-a-sensor.md names, and those whose types they hand to a sensor.
MODULES = (
    "ingest.adapter",
    "ingest.framer",
    "ingest.link",
    "ingest.files.recording",
    "ingest.files.table",
    "processors.processor",
    "cellwatch.sensors",
    "cellwatch.sensors.registration",
    "cellwatch.simulator.device",
    "cellwatch.simulator.body",
    "cellwatch.simulator.seeds",
    "cellwatch.evaluation.scores",
    "schemas.records",
)


class Surface:
    def __init__(self):
        self.offers = set()
        self.requires = {}
        """For each command, table, request and function, what a caller must give."""

    def offer(self, subject, part=None, required=False):
        self.offers.add(subject if part is None else f"{subject}: {part}")
        self.requires.setdefault(subject, set()).update([part] if required else [])

    def as_json(self):
        requires = {subject: sorted(parts) for subject, parts in sorted(self.requires.items())}
        return {"offers": sorted(self.offers), "requires": requires}


def breaks(released, today):
    """Both as from `as_json`."""
    gone = [f"gone: {line}" for line in sorted(set(released["offers"]) - set(today["offers"]))]
    return gone + [
        f"now required: {subject}: {part}"
        for subject, before in released["requires"].items()
        for part in today["requires"].get(subject, ())
        if part not in before
    ]


def of_this_version(openapi, metrics, promised=()):
    """Takes what a running site serves at /api/v1/openapi.json and /metrics.

    A name that a module only imports counts if it is among the `promised` lines, since it may have moved.
    """
    from cellwatch.cli import build_app

    surface = Surface()
    _commands(surface, "cellwatch", typer.main.get_command(build_app()))
    _site_file(surface)
    _routes(surface, openapi)
    _metrics(surface, metrics)
    _topics(surface)
    for name in MODULES:
        _module(surface, importlib.import_module(name), promised)
    return surface.as_json()


def _commands(surface, subject, command):
    surface.offer(subject)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for number, argument in enumerate(arguments, 1):
        surface.offer(subject, f"argument {number}", argument.required)
    for option in command.params:
        for flag in [] if option in arguments else [*option.opts, *option.secondary_opts]:
            surface.offer(subject, flag if option.is_flag else f"{flag} VALUE", option.required)
    for name, inner in getattr(command, "commands", {}).items():
        _commands(surface, f"{subject} {name}", inner)


def _site_file(surface):
    from alerting.config import _ROUTES
    from cellwatch import sensors, site

    model = getattr(site, "Site", None) or importlib.import_module("cellwatch.site.model").Site
    _table(surface, "site file", model)
    for kind, route in _ROUTES.items():
        _table(surface, f"route {kind}", route)
    for sensor in sensors.every():
        for method in sensor.methods:
            surface.offer(f"sensor {sensor.name}", f"method {method}")
        _table(surface, f"external sensor {sensor.name}", sensor.config)
        for kind, adapter in sensor.adapters.items():
            _table(surface, f"adapter {kind}", adapter.config)


def _table(surface, subject, model):
    for key, field in model.model_fields.items():
        surface.offer(subject, key, field.is_required())
        kinds = [field.annotation]
        for kind in kinds:
            if typing.get_origin(kind) is typing.Literal:
                for value in typing.get_args(kind):
                    surface.offer(subject, f"{key} = {value}")
            elif inspect.isclass(kind) and issubclass(kind, BaseModel):
                _table(surface, f"{subject} [{key}]", kind)
            else:
                kinds += typing.get_args(kind)


def _fields(surface, named, subject, schema, is_input, seen=()):
    if reference := schema.get("$ref"):
        if reference not in seen:
            _fields(
                surface, named, subject, named[reference.rpartition("/")[2]], is_input, (*seen, reference)
            )
        return
    for inner in [*schema.get("anyOf", ()), *filter(None, [schema.get("items")])]:
        _fields(surface, named, subject, inner, is_input, seen)
    for value in schema.get("enum", ()) if is_input else ():
        surface.offer(subject, f"= {value}")
    for name, inner in schema.get("properties", {}).items():
        surface.offer(subject, name, is_input and name in schema.get("required", ()))
        _fields(surface, named, f"{subject}.{name}", inner, is_input, seen)


def _routes(surface, openapi):
    named = openapi["components"]["schemas"]
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            subject = f"{method.upper()} {re.sub(r'{[^}]*}', '{}', path)}"
            surface.offer(subject)
            for parameter in operation["parameters"]:
                if parameter["in"] == "query":
                    surface.offer(subject, f"?{parameter['name']}", parameter["required"])
            for content in operation.get("requestBody", {}).get("content", {}).values():
                _fields(surface, named, f"{subject} body", content["schema"], True)
            for status, answer in operation["responses"].items():
                for content in answer.get("content", {}).values() if status != "default" else ():
                    _fields(surface, named, f"{subject} {status}", content["schema"], False)


def _metrics(surface, text):
    for name, kind in re.findall(r"^# TYPE (cellwatch_\w+) (\w+)", text, re.MULTILINE):
        surface.offer(f"metric {name}", kind)
    for name, labels in re.findall(r"^(cellwatch_\w+)\{(.*)\}", text, re.MULTILINE):
        surface.offer(f"metric {name}", "labels " + ",".join(re.findall(r'(\w+)="[^"]*"', labels)))


def _topics(surface):
    from cellwatch.sensors import NAMES
    from schemas import codec, topics

    for topic in topics.all_topics(NAMES):
        surface.offer(f"topic {topic.name}", topic.record_class.__name__)
    for file in Path(codec.__file__).parent.glob("v*/*.avsc"):
        schema = codec.Schema.parse(file.read_text(encoding="utf-8"))
        surface.offer(f"schema {file.parent.name}/{file.name}", schema.header.hex())
    for schema in {schema.record_class: schema for schema in codec.all_schemas()}.values():
        newest = json.loads(schema.text, object_hook=lambda node: node | {"doc": None})
        for number, field in enumerate(newest["fields"], 1):
            kind = json.dumps(field["type"]).replace(', "doc": null', "").replace('"', "")
            surface.offer(
                f"record {newest['name']}", f"{number} {field['name']} {kind}", "default" not in field
            )


def _module(surface, module, promised):
    for name, value in vars(module).items():
        is_own = getattr(value, "__module__", None) == module.__name__ and not name.startswith("_")
        if is_own or f"{module.__name__}.{name}" in promised:
            _callable(surface, f"{module.__name__}.{name}", value)
            for member, inner in vars(value).items() if inspect.isclass(value) else ():
                if not member.startswith("_"):
                    _callable(surface, f"{module.__name__}.{name}.{member}", inner)
        elif name.isupper() and not name.startswith("_") and f"\n{name} " in inspect.getsource(module):
            surface.offer(f"{module.__name__}.{name}")


def _callable(surface, subject, value):
    surface.offer(subject)
    value = inspect.unwrap(value)
    if inspect.isclass(value) and issubclass(value, BaseModel):
        _table(surface, subject, value)
    elif (
        inspect.isfunction(value)
        or dataclasses.is_dataclass(value)
        or "__init__" in getattr(value, "__dict__", {})
    ):
        for number, parameter in enumerate(inspect.signature(value).parameters.values(), 1):
            is_needed = parameter.default is parameter.empty and "VAR" not in parameter.kind.name
            surface.offer(subject, parameter.name, is_needed)
            if "POSITIONAL" in parameter.kind.name:
                surface.offer(subject, f"{number} {parameter.name}")
