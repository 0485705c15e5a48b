"""From alarms to people: alerts, their delivery, and metrics. Internal."""
