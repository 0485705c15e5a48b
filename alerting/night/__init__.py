"""The night report: feed a `NightLog` counters, ask `night_report` for a cell and a span, show it with `as_html`."""

from alerting.night.log import NightLog, night_report
from alerting.night.page import as_html, as_text

__all__ = ["NightLog", "as_html", "as_text", "night_report"]
