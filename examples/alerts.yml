# Prometheus alert rules for `dnsproof check --report prometheus`. They assume that the check runs every 15 minutes.
groups:
  - name: dnsproof
    rules:
      - alert: DnssecError
        expr: dnsproof_finding{severity="error", code!="network-failure"} > 0
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.subject }} fails its DNSSEC check: {{ $labels.code }}'

      - alert: DnssecWarning
        expr: dnsproof_finding{severity="warning"} > 0
        # Servers and resolvers differ for a short time after every change to a zone.
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.subject }} has a DNSSEC warning: {{ $labels.code }}'

      - alert: DnssecDelegationChanged
        # These findings need --state. Only one run reports each, so the rule looks back an hour.
        expr: max_over_time(dnsproof_finding{code=~"(ds|ksk|ns)-changed"}[1h]) > 0
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.subject }} has {{ $labels.code }}; if you did not change it, someone else did'

      - alert: DnssecSignatureExpiring
        # The expiry is an absolute time, so this rule fires even if the check has stopped running.
        expr: dnsproof_check_expiry_timestamp_seconds - time() < 12 * 3600
        labels:
          severity: critical
        annotations:
          summary: 'A signature of {{ $labels.subject }} expires in under 12 hours'

      - alert: DnssecCheckIncomplete
        expr: dnsproof_check_status{status="incomplete"} == 1
        for: 1h
        labels:
          severity: warning
        annotations:
          summary: 'The network has kept {{ $labels.subject }} from being checked for an hour'

      - alert: DnssecCheckNotRunning
        expr: time() - dnsproof_last_check_timestamp_seconds > 3600 or absent(dnsproof_last_check_timestamp_seconds)
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: No DNSSEC check has finished in the last hour
