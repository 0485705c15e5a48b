# Replace the three .invalid addresses, or the receivers themselves. Until then nobody is paged.
receivers:
  - name: staff # whoever can walk to a cell
    webhook_configs:
      - url: http://staff.invalid/
  - name: engineers
    webhook_configs:
      - url: http://engineers.invalid/
  - name: watchdog # on another machine: it raises the alarm when these calls stop
    webhook_configs:
      - url: http://watchdog.invalid/
        send_resolved: false
  - name: nobody

route:
  receiver: engineers
  group_by: [alertname, instance, alarm_id] # a second alarm never waits for the first one's group
  group_wait: 0s
  group_interval: 30s
  repeat_interval: 4h
  routes:
    - matchers: ['alertname="CellwatchWatchdog"']
      receiver: watchdog
      repeat_interval: 30s

    # It lets cellwatch notice a dead Alertmanager. At the watchdog it would hide a dead Prometheus.
    - matchers: ['alertname="CellwatchHeartbeat"']
      receiver: nobody

    # From cellwatch's own route.
    - matchers: ['life="true"']
      receiver: staff
      repeat_interval: 2m
    - matchers: ['kind="test"']
      receiver: staff
    - matchers: ['alarm_id!=""', 'priority!="low"']
      receiver: staff
      repeat_interval: 1h

    # From the rules.
    - matchers: ['severity="critical"']
      receiver: staff
      repeat_interval: 5m
      continue: true
    - matchers: ['severity="critical"']
      repeat_interval: 30m
