global:
  # These two, with the rule's `for`, set how long a dead alerting role goes unnoticed.
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: cellwatch # the rules and dashboards select this name
    authorization:
      credentials_file: /secrets/scrape-token
    static_configs: # a target for each site. Discovery would drop a dead one instead of showing it down
      - targets: ["alerting:8080"]

  - job_name: alertmanager
    static_configs:
      - targets: ["alertmanager:9093"]
