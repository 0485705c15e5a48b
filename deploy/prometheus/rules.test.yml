# promtool test rules deploy/prometheus/rules.test.yml
# Each alert is shown quiet through what it must ride out, and then firing.
rule_files: [rules.yml]
evaluation_interval: 5s

tests:
  - name: "a restart of 10 s at 0:30 pages nobody; death at 1:00 pages 15 s later"
    interval: 5s
    input_series:
      - series: 'up{job="cellwatch", instance="north"}'
        values: 1x5 0 0 1x3 0x20
    alert_rule_test:
      - { alertname: CellwatchAlertingDown, eval_time: 35s, exp_alerts: [] }
      - { alertname: CellwatchAlertingDown, eval_time: 70s, exp_alerts: [] }
      - alertname: CellwatchAlertingDown
        eval_time: 75s
        exp_alerts:
          - exp_labels: { severity: critical, instance: north, job: cellwatch }
            exp_annotations:
              summary: cellwatch at north does not answer and may call nobody. Check cells in person.
              runbook: docs/runbook.md#cellwatchalertingdown
      - { alertname: CellwatchAlertingMissing, eval_time: 100s, exp_alerts: [] }
      - { alertname: CellwatchAlertingUnsteady, eval_time: 100s, exp_alerts: [] }

  - name: "the target vanishes at 1:00"
    interval: 5s
    input_series:
      - series: 'up{job="cellwatch", instance="north"}'
        values: 1x11 stale
    alert_rule_test:
      - { alertname: CellwatchAlertingMissing, eval_time: 85s, exp_alerts: [] }
      - alertname: CellwatchAlertingMissing
        eval_time: 90s
        exp_alerts:
          - exp_labels: { severity: critical, job: cellwatch }
            exp_annotations:
              summary: Prometheus knows of no cellwatch, which may be down. Check cells in person.
              runbook: docs/runbook.md#cellwatchalertingmissing

  - name: "a crash loop of short outages"
    interval: 5s
    input_series:
      - series: 'up{job="cellwatch", instance="north"}'
        values: 1x3 0 0 1x3 0 0 1x3 0 0 1x3
    alert_rule_test:
      - { alertname: CellwatchAlertingUnsteady, eval_time: 75s, exp_alerts: [] }
      - alertname: CellwatchAlertingUnsteady
        eval_time: 80s
        exp_alerts:
          - exp_labels: { severity: critical, instance: north, job: cellwatch }
            exp_annotations:
              summary: cellwatch at north keeps going away. Check cells in person.
              runbook: docs/runbook.md#cellwatchalertingunsteady
      - { alertname: CellwatchAlertingDown, eval_time: 85s, exp_alerts: [] }

  - name: "a start takes 45 s; one cell is lost at 1:00, and the other at 5:00"
    interval: 15s
    input_series:
      - series: 'cellwatch_cell_level{job="cellwatch", instance="north", cell="a", level="not_monitored"}'
        values: 1x2 0 1x30
      - series: 'cellwatch_cell_level{job="cellwatch", instance="north", cell="b", level="not_monitored"}'
        values: 1x2 0x16 1x14
    alert_rule_test:
      - { alertname: CellwatchNobodyWatched, eval_time: 30s, exp_alerts: [] }
      - { alertname: CellwatchNobodyWatched, eval_time: 4m, exp_alerts: [] }
      - { alertname: CellwatchManyCellsUnwatched, eval_time: 4m, exp_alerts: [] }
      - alertname: CellwatchNobodyWatched
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, instance: north }
            exp_annotations:
              summary: No cell of north is monitored. Check cells in person.
              runbook: docs/runbook.md#cellwatchnobodywatched
      - alertname: CellwatchManyCellsUnwatched
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, instance: north }
            exp_annotations:
              summary: 2 cells of north are not monitored.
              runbook: docs/runbook.md#cellwatchmanycellsunwatched

  - name: "one life alarm is answered in time; the next clears by itself and is not"
    interval: 30s
    input_series:
      - series: 'cellwatch_alarms_open{job="cellwatch", instance="north", life="true", state="unacknowledged"}'
        values: 1 1 0x5 1 1 0x5
      - series: 'cellwatch_alarms_open{job="cellwatch", instance="north", life="true", state="returned_unacknowledged"}'
        values: 0x9 1x5
      - series: 'cellwatch_alarms_open{job="cellwatch", instance="north", life="true", state="acknowledged"}'
        values: 0 0 1x13
      - series: 'cellwatch_alarms_open{job="cellwatch", instance="north", life="false", state="unacknowledged"}'
        values: 1x15
    alert_rule_test:
      - { alertname: CellwatchLifeAlarmUnanswered, eval_time: 3m, exp_alerts: [] }
      - alertname: CellwatchLifeAlarmUnanswered
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, instance: north }
            exp_annotations:
              summary: A life alarm at north has had no answer for 2 minutes. Open the console.
              runbook: docs/runbook.md#cellwatchlifealarmunanswered

  - name: "a route, the topic and the journal fail for 15 s, and at 1:00 for good"
    interval: 15s
    input_series:
      - series: 'cellwatch_route_up{job="cellwatch", instance="north", route="pagers"}'
        values: 1 0 1 1 0x9
      - series: 'cellwatch_route_up{job="cellwatch", instance="north", route="topic"}'
        values: 1 0 1 1 0x9
      - series: 'cellwatch_journal_up{job="cellwatch", instance="north"}'
        values: 1 0 1 1 0x9
    alert_rule_test:
      - { alertname: CellwatchRouteFailing, eval_time: 25s, exp_alerts: [] }
      - { alertname: CellwatchTopicFailing, eval_time: 25s, exp_alerts: [] }
      - { alertname: CellwatchJournalUnwritable, eval_time: 25s, exp_alerts: [] }
      - alertname: CellwatchRouteFailing
        eval_time: 90s
        exp_alerts:
          - exp_labels: { severity: critical, instance: north, job: cellwatch, route: pagers }
            exp_annotations:
              summary: Alerts do not get through the route pagers. Watch the console.
              runbook: docs/runbook.md#cellwatchroutefailing
      - alertname: CellwatchTopicFailing
        eval_time: 90s
        exp_alerts:
          - exp_labels: { severity: warning, instance: north, job: cellwatch, route: topic }
            exp_annotations:
              summary: Alerts of north do not reach the alert topic.
              runbook: docs/runbook.md#cellwatchtopicfailing
      - alertname: CellwatchJournalUnwritable
        eval_time: 90s
        exp_alerts:
          - exp_labels: { severity: warning, instance: north, job: cellwatch }
            exp_annotations:
              summary: The journal of north cannot be written. Do not restart the alerting role.
              runbook: docs/runbook.md#cellwatchjournalunwritable

  - name: "a worker catches up within a minute, and from 4:00 stays behind"
    interval: 1m
    input_series:
      - series: 'cellwatch_pipeline_lag_seconds{job="cellwatch", instance="north", cell="a"}'
        values: 20 3 3 3 9x3
      - series: 'cellwatch_pipeline_lag_seconds{job="cellwatch", instance="north", cell="b"}'
        values: 1x7
    alert_rule_test:
      - { alertname: CellwatchLagging, eval_time: 3m, exp_alerts: [] }
      - alertname: CellwatchLagging
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, instance: north }
            exp_annotations:
              summary: Alarms of north would be up to 9 s late.
              runbook: docs/runbook.md#cellwatchlagging

  - name: "failed attempts are no loss; at 3:00 an alert and a record are lost"
    interval: 1m
    input_series:
      - series: 'cellwatch_deliveries_total{job="cellwatch", instance="north", route="pagers", result="failed"}'
        values: 0+5x20
      - series: 'cellwatch_deliveries_total{job="cellwatch", instance="north", route="pagers", result="dropped"}'
        values: 0 0 0 1x17
      - series: 'cellwatch_dead_letters_total{job="cellwatch", instance="north"}'
        values: 0 0 0 1x17
    alert_rule_test:
      - { alertname: CellwatchAlertsDropped, eval_time: 2m, exp_alerts: [] }
      - { alertname: CellwatchDeadLetters, eval_time: 2m, exp_alerts: [] }
      - alertname: CellwatchAlertsDropped
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, instance: north, job: cellwatch, route: pagers, result: dropped }
            exp_annotations:
              summary: The route pagers gave up on an alert.
              runbook: docs/runbook.md#cellwatchalertsdropped
      - alertname: CellwatchDeadLetters
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, instance: north, job: cellwatch }
            exp_annotations:
              summary: north had records that could not be read or processed.
              runbook: docs/runbook.md#cellwatchdeadletters
      - { alertname: CellwatchDeadLetters, eval_time: 19m, exp_alerts: [] }

  - name: "one sensor loses much at once, and another a little all the time"
    interval: 15s
    input_series:
      - series: 'cellwatch_lost_packets_total{job="cellwatch", instance="north", cell="a", sensor="wall"}'
        values: 0x8 500x60
      - series: 'cellwatch_lost_packets_total{job="cellwatch", instance="north", cell="b", sensor="wall"}'
        values: 0+1x68
    alert_rule_test:
      - { alertname: CellwatchPacketLoss, eval_time: 8m, exp_alerts: [] }
      - alertname: CellwatchPacketLoss
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, instance: north, job: cellwatch, cell: b, sensor: wall }
            exp_annotations:
              summary: Sensor wall of cell b keeps losing packets.
              runbook: docs/runbook.md#cellwatchpacketloss

  - name: "the archive stops at 2:00"
    interval: 1m
    input_series:
      - series: 'cellwatch_archive_up{job="cellwatch", instance="north"}'
        values: 1 1 0x8
    alert_rule_test:
      - { alertname: CellwatchArchiveStopped, eval_time: 5m, exp_alerts: [] }
      - alertname: CellwatchArchiveStopped
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, instance: north, job: cellwatch }
            exp_annotations:
              summary: north is not writing its archive.
              runbook: docs/runbook.md#cellwatcharchivestopped

  - name: "Alertmanager loses a receiver at 3:00"
    interval: 1m
    input_series:
      - series: 'alertmanager_notifications_failed_total{instance="north", integration="webhook"}'
        values: 0 0 0 1+1x3
    alert_rule_test:
      - { alertname: CellwatchPagingFailing, eval_time: 2m, exp_alerts: [] }
      - alertname: CellwatchPagingFailing
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, instance: north }
            exp_annotations:
              summary: Alertmanager at north cannot reach one of its receivers.
              runbook: docs/runbook.md#cellwatchpagingfailing
      - alertname: CellwatchWatchdog
        eval_time: 0s
        exp_alerts:
          - exp_labels: { severity: none }
            exp_annotations:
              summary: Always fires. When it stops coming, Prometheus, Alertmanager or their host is down.
              runbook: docs/runbook.md#cellwatchwatchdog
