# promtool test rules rules_test.yml. Each alert is quiet for ten minutes, and then has cause to fire.
rule_files: [rules.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'ropewalk_deadline_misses_total{instance="a"}', values: 0 0 0 0 0 0 0 0 0 0 0 0 3+0x60}
    alert_rule_test:
      - {alertname: RopewalkDeadlinesMissed, eval_time: 10m}
      - alertname: RopewalkDeadlinesMissed
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "Admitted streams are late at a."}
  - interval: 1m
    input_series:
      - {series: 'ropewalk_unreadable_titles', values: 0+0x10 1+0x60}
    alert_rule_test:
      - {alertname: RopewalkTitlesUnreadable, eval_time: 10m}
      - alertname: RopewalkTitlesUnreadable
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Titles have lost more disks than they have parity."}
  - interval: 1m
    input_series:
      - {series: 'ropewalk_mediator_leading{instance="a"}', values: 1+0x10 0+0x60}
      - {series: 'ropewalk_mediator_leading{instance="b"}', values: 0+0x70}
    alert_rule_test:
      - {alertname: RopewalkNoLeader, eval_time: 10m}
      - alertname: RopewalkNoLeader
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No mediator leads, so no new job is admitted."}
  - interval: 1m
    input_series:
      - {series: 'ropewalk_disk_up{disk="d"}', values: 1+0x10 0+0x60}
    alert_rule_test:
      - {alertname: RopewalkDiskDown, eval_time: 10m}
      - alertname: RopewalkDiskDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, disk: d}
            exp_annotations: {summary: "Disk d is offline, failed, hung or slow."}
  - interval: 1m
    input_series:
      - {series: 'up{job="ropewalk",instance="a"}', values: 1+0x10 0+0x60}
    alert_rule_test:
      - {alertname: RopewalkProcessDown, eval_time: 10m}
      - alertname: RopewalkProcessDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, job: ropewalk}
            exp_annotations: {summary: "a does not answer, or is not ready."}
  - interval: 1m
    input_series:
      - {series: 'ropewalk_degraded_stripes', values: 0+0x10 5+0x60}
      - {series: 'ropewalk_repair_remaining_bytes', values: 0+0x10 9+0x60}
    alert_rule_test:
      - {alertname: RopewalkRepairStuck, eval_time: 10m}
      - alertname: RopewalkRepairStuck
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Stripes lack parity, and repair makes no progress."}
  - interval: 1m
    input_series:
      - {series: 'ropewalk_disk_errors_total{disk="d"}', values: 0+0x10 1+0x60}
    alert_rule_test:
      - {alertname: RopewalkDiskErrors, eval_time: 10m}
      - alertname: RopewalkDiskErrors
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, disk: d}
            exp_annotations: {summary: "Disk d has had read, write or checksum errors."}
  - interval: 1m
    input_series:
      - {series: 'ropewalk_disk_free_bytes{disk="d"}', values: 50+0x10 5+0x60}
      - {series: 'ropewalk_disk_capacity_bytes{disk="d"}', values: 100+0x70}
    alert_rule_test:
      - {alertname: RopewalkDiskFull, eval_time: 10m}
      - alertname: RopewalkDiskFull
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, disk: d}
            exp_annotations: {summary: "Disk d is over 90% full."}
  - interval: 1m
    input_series:
      - {series: 'ropewalk_admissions_total{result="refused"}', values: 0+0x10 0+5x60}
      - {series: 'ropewalk_admissions_total{result="admitted"}', values: 0+10x70}
    alert_rule_test:
      - {alertname: RopewalkRefusing, eval_time: 10m}
      - alertname: RopewalkRefusing
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "More than one job in twenty is refused."}
  - interval: 1m
    input_series:
      - {series: 'ropewalk_certificate_expiry_timestamp_seconds{instance="a"}', values: 2592700+0x70}
    alert_rule_test:
      - {alertname: RopewalkCertificateExpiring, eval_time: 10m}
      - alertname: RopewalkCertificateExpiring
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "The certificate of a runs out within 30 days."}
