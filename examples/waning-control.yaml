# The three controls of Xue, Ruan and Xiao (2020) over four years. Together they cut the cost from
# 5,445 to 1,159.
#
#   rubeola control examples/waning-control.yaml
#
# Each alone:
#
#   rubeola control examples/waning-control.yaml --set 'controls[2]=null' --set 'controls[1]=null'
#   rubeola control examples/waning-control.yaml --set 'controls[2]=null' --set 'controls[0]=null'
#   rubeola control examples/waning-control.yaml --set 'controls[1]=null' --set 'controls[0]=null'
#
# Together, but starting late:
#
#   rubeola control examples/waning-control.yaml --set 'controls[*].start=10'
#   rubeola control examples/waning-control.yaml --set 'controls[*].start=13'
#   rubeola control examples/waning-control.yaml --set 'controls[*].start=15'
model:
  waning_immunity: {}
times: {stop: 48, step: 0.25}
burden:
  - output: I
controls:
  - {parameter: contact_reduction, upper: 0.2, weight: 20}
  - {parameter: treatment_boost, upper: 0.2, weight: 200}
  - {parameter: vaccination_boost, upper: 5, weight: 0.2}
outputs: [I, cases]
tolerance: 1e-7 # far more than the cost needs, for a smooth picture of the plan
