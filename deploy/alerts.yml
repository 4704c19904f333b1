# Prometheus rules, for a scrape job called stridewatch. Each replica repeats what the database knows, hence max.
groups:
  - name: stridewatch
    rules:
      - alert: SamplesLost
        expr: >-
          max by (gateway, sensor) (
            increase(stridewatch_sensor_lost_samples_total[5m])
            / (increase(stridewatch_sensor_samples_total[5m]) + increase(stridewatch_sensor_lost_samples_total[5m]))
          ) > 0.01
        annotations:
          summary: "{{ $labels.sensor }} is losing over 1% of its samples; its gateway's log says why."
      - alert: SessionsSetAside
        expr: max by (gateway) (stridewatch_gateway_set_aside_sessions) > 0
        annotations:
          summary: "{{ $labels.gateway }} holds sessions that cannot be stored; its log says why."
      - alert: SessionsNotStored
        expr: max by (gateway) (stridewatch_gateway_outbox_sessions) > 0
        for: 5m
        annotations:
          summary: "{{ $labels.gateway }} gets no receipts; see the server's log."
      - alert: GatewayInTrouble
        expr: max by (gateway) (stridewatch_gateway_warnings + stridewatch_gateway_sensors_behind) > 0
        for: 2m
        annotations:
          summary: "{{ $labels.gateway }} is overloaded or has a warning; see /api/v1/gateways."
      - alert: ImportsLate
        expr: max(stridewatch_import_wait_seconds) > 1800
        annotations:
          summary: An upload has waited for half an hour; add a replica, or see the server's log.
      - alert: WebhookFailing
        expr: max(stridewatch_webhook_calls_waiting) > 0
        for: 15m
        annotations:
          summary: Flags are not reaching the webhook; see /api/v1/webhook.
      - alert: ReplicaInTrouble
        expr: stridewatch_server_warnings > 0
        for: 2m
        annotations:
          summary: "{{ $labels.instance }} has a warning, such as a full disk; see /healthz."
      - alert: ReplicaCutOff
        expr: up{job="stridewatch"} == 0 or stridewatch_broker_connected == 0
        for: 2m
        annotations:
          summary: "{{ $labels.instance }} is down, or cannot reach the database or the broker."
