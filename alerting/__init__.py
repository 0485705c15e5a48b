"""From alarms to people: lifecycle, journal, routes, API, console and metrics. Internal."""
