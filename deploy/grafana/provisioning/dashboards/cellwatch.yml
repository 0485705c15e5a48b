apiVersion: 1
providers:
  - name: cellwatch
    folder: cellwatch
    type: file
    options:
      path: /etc/grafana/dashboards
