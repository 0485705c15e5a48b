"""One run of `cellwatch demo` on Apache Kafka, scraped by the shipped monitoring until after it has ended."""

import json
import re
import time
from contextlib import ExitStack, closing
from string import Template
from types import SimpleNamespace

import pytest

from cellwatch.runtime import processes
from tests import needs
from tests.deploy.monitoring import Monitoring
from tests.deploy.shipped import DEPLOY, rules
from tests.live import wait_until

pytestmark = [pytest.mark.live, pytest.mark.paced, pytest.mark.timeout(600)]

DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in DEPLOY.glob("grafana/dashboards/*.json")}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    needs.apache_kafka()
    folder = tmp_path_factory.mktemp("demo")
    output = folder / "demo.txt"
    with ExitStack() as stack:
        monitoring = stack.enter_context(closing(Monitoring(folder)))
        process = processes.spawn(processes.cellwatch_command("demo"), stack.enter_context(output.open("wb")))
        stack.callback(processes.stop, [process], 30)
        wait_until(
            lambda: process.poll() is not None or "Open the console" in output.read_text(), "the console", 240
        )
        assert process.poll() is None, output.read_text()
        start_s = time.time()
        monitoring.scrape(re.search(r"Metrics: http://(\S+)/metrics", output.read_text())[1])
        status = process.wait(240)

        def history(query):
            return monitoring.ask("query_range", query=query, start=start_s, end=time.time(), step=5)[
                "result"
            ]

        yield SimpleNamespace(
            status=status, output=output.read_text(), monitoring=monitoring, history=history
        )


def test_the_demo_raises_what_its_scenes_call_for_and_nothing_else(demo):
    assert demo.status == 0, demo.output
    assert "Running on Apache Kafka" in demo.output
    summary = demo.output.partition("Summary")[2]
    assert "as expected" in summary
    assert "UNEXPECTED" not in summary, summary


def choices(demo, dashboard):
    """Each setting of the variables, found by the dashboard's own queries as Grafana would."""
    settings = [{"__rate_interval": "20s"}]  # four scrapes
    for variable in dashboard["templating"]["list"]:
        if variable["type"] == "query":
            selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            settings = [
                setting | {variable["name"]: value}
                for setting in settings
                for value in demo.monitoring.ask(
                    f"label/{label}/values", **{"match[]": Template(selector).substitute(setting)}
                )
            ]
    return settings


@pytest.mark.parametrize("name", ["facility", "cell", "pipeline"])
def test_every_query_of_every_panel_finds_data(demo, name):
    settings = choices(demo, DASHBOARDS[name])
    assert settings
    for panel in DASHBOARDS[name]["panels"]:
        assert panel["targets"], panel["title"]
        for target in panel["targets"]:
            queries = (Template(target["expr"]).substitute(setting) for setting in settings)
            series = next(filter(None, map(demo.history, queries)), None)
            assert series, f"{panel['title']}: {target['expr']}"
            assert set(re.findall(r"{{(\w+)}}", target.get("legendFormat", ""))) <= set(series[0]["metric"])


def test_the_cell_dashboard_follows_an_arrest_and_goes_blank_when_cellwatch_is_gone(demo):
    panel = next(panel for panel in DASHBOARDS["cell"]["panels"] if panel["title"] == "Level")
    setting = next(setting for setting in choices(demo, DASHBOARDS["cell"]) if setting["cell"] == "A-106")
    query = Template(panel["targets"][0]["expr"]).substitute(setting)
    words = panel["fieldConfig"]["defaults"]["mappings"][0]["options"]
    (series,) = demo.history(query)
    shown = [words[value]["text"] for _, value in series["values"]]
    assert shown.index("well") < shown.index("warning") < shown.index("alarm")
    wait_until(lambda: not demo.monitoring.ask("query", query=query)["result"], "the level to go")


def test_every_series_that_a_rule_selects_exists(demo):
    """A misspelt name or label would never fire, and promtool's timelines could share the mistake."""
    expressions = " ".join(rule["expr"] for rule in rules())
    selectors = set(re.findall(r"\w+{[^}]*}|\w+_total(?=\[)", expressions))
    assert len(selectors) >= 10
    absent = [selector for selector in selectors if not demo.history(selector)]
    assert absent == ['cellwatch_archive_up{job="cellwatch"}']  # the demo keeps no archive


def test_the_death_of_the_alerting_role_pages_staff_and_engineers_and_nothing_did_before(demo):
    paged = demo.monitoring.paged
    wait_until(
        lambda: all("CellwatchAlertingDown" in paged[name] for name in ("staff", "engineers")), "the page"
    )
    assert paged["staff"] == {"CellwatchAlertingDown"}
    assert paged["watchdog"] == {"CellwatchWatchdog"}
    up = demo.monitoring.ask("query", query='up{job="cellwatch"}[15m]')["result"][0]["values"]
    last_up_s = max(time_s for time_s, value in up if value == "1")
    # The page is sent before its evaluation is stored.
    query = 'ALERTS{alertname="CellwatchAlertingDown", alertstate="firing"}[15m]'
    (firing,) = wait_until(lambda: demo.monitoring.ask("query", query=query)["result"], "the rule's record")
    assert firing["values"][0][0] > last_up_s
