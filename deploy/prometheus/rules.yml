# These watch cellwatch itself. Alarms about people come from its routes, which are faster and keep a journal.
# `critical` means that someone in danger may get no help: it goes to the staff as well as the engineers.
groups:
  - name: cellwatch
    rules:
      - alert: CellwatchAlertingDown
        expr: up{job="cellwatch"} == 0
        for: 15s # rides out a quick restart
        labels: { severity: critical }
        annotations:
          summary: "cellwatch at {{ $labels.instance }} does not answer and may call nobody. Check cells in person."
          runbook: docs/runbook.md#cellwatchalertingdown

      - alert: CellwatchAlertingMissing
        expr: absent(up{job="cellwatch"})
        for: 30s # a Prometheus that has just started has scraped nothing yet
        labels: { severity: critical }
        annotations:
          summary: Prometheus knows of no cellwatch, which may be down. Check cells in person.
          runbook: docs/runbook.md#cellwatchalertingmissing

      - alert: CellwatchAlertingUnsteady
        expr: resets(up{job="cellwatch"}[10m]) >= 3
        labels: { severity: critical } # no one outage may last long enough for CellwatchAlertingDown
        annotations:
          summary: "cellwatch at {{ $labels.instance }} keeps going away. Check cells in person."
          runbook: docs/runbook.md#cellwatchalertingunsteady

      - alert: CellwatchNobodyWatched
        expr: min by (instance) (cellwatch_cell_level{job="cellwatch", level="not_monitored"}) == 1
        for: 1m # a site that starts needs about this long
        labels: { severity: critical }
        annotations:
          summary: "No cell of {{ $labels.instance }} is monitored. Check cells in person."
          runbook: docs/runbook.md#cellwatchnobodywatched

      - alert: CellwatchLifeAlarmUnanswered
        expr: >-
          sum by (instance) (
            cellwatch_alarms_open{job="cellwatch", life="true", state=~"unacknowledged|returned_unacknowledged"}
          ) > 0
        for: 2m # cellwatch has escalated it by then
        labels: { severity: critical }
        annotations:
          summary: "A life alarm at {{ $labels.instance }} has had no answer for 2 minutes. Open the console."
          runbook: docs/runbook.md#cellwatchlifealarmunanswered

      - alert: CellwatchRouteFailing
        expr: cellwatch_route_up{job="cellwatch", route!="topic"} == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "Alerts do not get through the route {{ $labels.route }}. Watch the console."
          runbook: docs/runbook.md#cellwatchroutefailing

      - alert: CellwatchTopicFailing
        expr: cellwatch_route_up{job="cellwatch", route="topic"} == 0
        for: 30s
        labels: { severity: warning } # if the whole broker is away, CellwatchNobodyWatched calls the staff
        annotations:
          summary: "Alerts of {{ $labels.instance }} do not reach the alert topic."
          runbook: docs/runbook.md#cellwatchtopicfailing

      - alert: CellwatchManyCellsUnwatched
        # cellwatch reports single cells itself, and knows which of them are out of service.
        expr: >-
          sum by (instance) (cellwatch_cell_level{job="cellwatch", level="not_monitored"}) >= 2
          and avg by (instance) (cellwatch_cell_level{job="cellwatch", level="not_monitored"}) > 0.1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} cells of {{ $labels.instance }} are not monitored."
          runbook: docs/runbook.md#cellwatchmanycellsunwatched

      - alert: CellwatchLagging
        expr: max by (instance) (cellwatch_pipeline_lag_seconds{job="cellwatch"}) > 6 # two RCR packets
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'Alarms of {{ $labels.instance }} would be up to {{ $value | printf "%.0f" }} s late.'
          runbook: docs/runbook.md#cellwatchlagging

      - alert: CellwatchJournalUnwritable
        expr: cellwatch_journal_up{job="cellwatch"} == 0
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: "The journal of {{ $labels.instance }} cannot be written. Do not restart the alerting role."
          runbook: docs/runbook.md#cellwatchjournalunwritable

      - alert: CellwatchAlertsDropped
        expr: increase(cellwatch_deliveries_total{job="cellwatch", result="dropped"}[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "The route {{ $labels.route }} gave up on an alert."
          runbook: docs/runbook.md#cellwatchalertsdropped

      - alert: CellwatchDeadLetters
        expr: increase(cellwatch_dead_letters_total{job="cellwatch"}[15m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} had records that could not be read or processed."
          runbook: docs/runbook.md#cellwatchdeadletters

      - alert: CellwatchArchiveStopped
        expr: cellwatch_archive_up{job="cellwatch"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is not writing its archive."
          runbook: docs/runbook.md#cellwatcharchivestopped

      - alert: CellwatchPacketLoss
        # Counted by the minute, so that one outage, which has its own alarm, is not a weak link.
        expr: >-
          count_over_time((increase(cellwatch_lost_packets_total{job="cellwatch"}[1m]) > 0)[15m:1m]) >= 10
        labels: { severity: warning }
        annotations:
          summary: "Sensor {{ $labels.sensor }} of cell {{ $labels.cell }} keeps losing packets."
          runbook: docs/runbook.md#cellwatchpacketloss

  - name: cellwatch-paging
    rules:
      - alert: CellwatchPagingFailing
        expr: sum by (instance) (increase(alertmanager_notifications_failed_total[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Alertmanager at {{ $labels.instance }} cannot reach one of its receivers."
          runbook: docs/runbook.md#cellwatchpagingfailing

      - alert: CellwatchWatchdog
        expr: vector(1)
        labels: { severity: none }
        annotations:
          summary: Always fires. When it stops coming, Prometheus, Alertmanager or their host is down.
          runbook: docs/runbook.md#cellwatchwatchdog
