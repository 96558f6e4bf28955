# Prometheus's alert rules for onehop: see docs/monitoring.md. The scrape job is named onehop.
groups:
- name: onehop
  rules:
  - alert: OnehopDown
    expr: up{job="onehop"} == 0
    for: 1m
    labels: {severity: critical}
    annotations:
      summary: "{{ $labels.instance }} does not answer"
      description: See `systemctl status onehop`.

  - alert: OnehopWorkerStalled
    expr: onehop_worker_stalled == 1
    for: 30s
    labels: {severity: critical}
    annotations:
      summary: Worker {{ $labels.worker }} of {{ $labels.instance }} has stopped running
      description: Its queues are not read, and no change takes effect. See what else has its CPU.

  - alert: OnehopLinkLost
    expr: onehop_interface_up == 0 and max_over_time(onehop_interface_up[1h]) == 1
    for: 1m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.interface }} of {{ $labels.instance }} has gone down"
      description: "`onehop interface show` says whether it was shut or has no carrier."

  - alert: OnehopMissingPackets
    expr: >
      rate(onehop_port_missed_packets_total[5m])
      > 0.001 * rate(onehop_port_received_packets_total[5m])
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.port }} of {{ $labels.instance }} loses packets before they are read"
      description: The workers do not keep up with it. See `onehop top`.

  - alert: OnehopPortErrors
    expr: rate(onehop_port_receive_errors_total[5m]) + rate(onehop_port_send_errors_total[5m]) > 1
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.port }} of {{ $labels.instance }} has bad frames"
      description: Check its cable, its optics, and the MTU at both ends.

  - alert: OnehopCongested
    expr: rate(onehop_dropped_packets_total{reason=~"tx_full|no_buffer|exception_full"}[5m]) > 100
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }} drops packets for lack of room: {{ $labels.reason }}"
      description: "`onehop capture drops` shows which."

  - alert: OnehopCannotDeliver
    expr: >
      sum without (reason)
        (rate(onehop_dropped_packets_total{reason=~"no_route|no_neighbor|link_down|vrf_loop"}[5m]))
      > 100 + 0.05 * rate(onehop_received_packets_total[5m])
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: "{{ $labels.instance }} has no way to send over 5% of its packets"
      description: Find one with `onehop capture drops`, and ask `onehop route get` about it.

  - alert: OnehopRoutesLost
    expr: onehop_vrf_routes < 0.8 * max_over_time(onehop_vrf_routes[1h]) - 100
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: >-
        {{ $labels.instance }} has lost a fifth of its {{ $labels.family }} routes
        in the VRF {{ $labels.vrf }}
      description: Check the routing daemon's sessions.

  - alert: OnehopRoutesRefused
    expr: increase(onehop_kernel_refused_messages_total[10m]) > 0
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }} could not take over a change from Linux"
      description: Its log says why, and `onehop route verify` whether it has caught up.

  - alert: OnehopHostFlooded
    expr: rate(onehop_dropped_packets_total{reason="punt_policed"}[5m]) > 1000
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }} is itself the target of a flood"
      description: "`onehop limit show` names the class."

  - alert: OnehopSflowOverloaded
    expr: rate(onehop_sflow_lost_samples_total[5m]) > 0.01 * rate(onehop_sflow_samples_total[5m])
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.instance }} takes more sFlow samples than it can export"
      description: Sample fewer, with `set sflow rate`.

  - alert: OnehopCollectorUnreachable
    expr: rate(onehop_sflow_collector_lost_samples_total[5m]) > 0
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: "sFlow from {{ $labels.instance }} does not reach {{ $labels.collector }}"
      description: "`onehop sflow show` gives the error."
