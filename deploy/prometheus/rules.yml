# What to do about each is in docs/alerts.md. They take the scrape job to be called "ropewalk".
groups:
  - name: ropewalk
    rules:
      - alert: RopewalkDeadlinesMissed
        expr: increase(ropewalk_deadline_misses_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Admitted streams are late at {{ $labels.instance }}."
      - alert: RopewalkTitlesUnreadable
        expr: ropewalk_unreadable_titles > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Titles have lost more disks than they have parity."
      - alert: RopewalkNoLeader
        expr: sum by (job) (ropewalk_mediator_leading) == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No mediator leads, so no new job is admitted."
      - alert: RopewalkDiskDown
        expr: ropewalk_disk_up == 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "Disk {{ $labels.disk }} is offline, failed, hung or slow."
      - alert: RopewalkProcessDown
        expr: up{job="ropewalk"} == 0 or ropewalk_ready == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer, or is not ready."
      - alert: RopewalkRepairStuck
        expr: ropewalk_degraded_stripes > 0 and on (instance) changes(ropewalk_repair_remaining_bytes[10m]) == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Stripes lack parity, and repair makes no progress."
      - alert: RopewalkDiskErrors
        expr: sum by (disk) (increase(ropewalk_disk_errors_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Disk {{ $labels.disk }} has had read, write or checksum errors."
      - alert: RopewalkDiskFull
        expr: ropewalk_disk_free_bytes / ropewalk_disk_capacity_bytes < 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Disk {{ $labels.disk }} is over 90% full."
      - alert: RopewalkRefusing
        expr: sum by (job) (rate(ropewalk_admissions_total{result="refused"}[5m])) / sum by (job) (rate(ropewalk_admissions_total[5m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "More than one job in twenty is refused."
      - alert: RopewalkCertificateExpiring
        expr: ropewalk_certificate_expiry_timestamp_seconds - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.instance }} runs out within 30 days."
