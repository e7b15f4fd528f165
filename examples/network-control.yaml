# Three controls for each of 21 degrees (Xue and others 2021). The plan works hardest on the best
# connected, and leans on contact reduction, then treatment, then vaccination.
#
#   rubeola control examples/network-control.yaml
#   rubeola control examples/network-control.yaml --table group_controls
#
# Delayed by one, two and three months:
#
#   rubeola control examples/network-control.yaml --set 'controls[*].start=1'
#   rubeola control examples/network-control.yaml --set 'controls[*].start=2'
#   rubeola control examples/network-control.yaml --set 'controls[*].start=3'
#
# The same on a scale-free network:
#
#   rubeola control examples/network-control.yaml --set power_law_exponent=1
#   rubeola control examples/network-control.yaml --set power_law_exponent=1 --set 'controls[*].start=1'
#   rubeola control examples/network-control.yaml --set power_law_exponent=1 --set 'controls[*].start=2'
#   rubeola control examples/network-control.yaml --set power_law_exponent=1 --set 'controls[*].start=3'
model:
  contact_network: {} # a random network of 300 people with ten contacts on average
times: {stop: 12, step: 0.125}
burden:
  - output: I
controls:
  - {parameter: contact_reduction, upper: 0.8, weight: 6, per_group: true}
  - {parameter: treatment_boost, upper: 1, weight: 6, per_group: true}
  - {parameter: vaccination_boost, upper: 1, weight: 6, per_group: true}
outputs: [I, cases]
