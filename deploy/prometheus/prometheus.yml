# Scrapes the cluster of deploy/cluster. For a server on loopback, keep only the job's name and target.
global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [rules.yml]
scrape_configs:
  - job_name: ropewalk
    scheme: https
    tls_config: {ca_file: ropewalk-ca.crt}
    # ropewalk token create prometheus --right viewer
    authorization: {credentials_file: ropewalk-token}
    static_configs:
      - targets: ["rw1:7480", "rw2:7480", "rw3:7480"]
