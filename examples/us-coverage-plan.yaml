# A plan on top of a fit: what share of newborns to immunise in each year from 1963 to 1972. The
# request has no model of its own, and takes the fitted one. The costs are illustrative.
#
#   rubeola fit examples/us-annual-fit.yaml --save-model us.yaml
#   rubeola control examples/us-coverage-plan.yaml --model us.yaml --save-model planned.yaml
#   rubeola simulate --model planned.yaml --set 'times={stop: 264, step: 12}' --set 'outputs=[cases]'
times: {stop: 264, step: 12} # from January 1951, where the fitted state holds
burden:
  - output: cases # all cases, reported or not, at a cost of 1 each
terminal:
  - output: S # each person left susceptible is a case to come; without this, the plan stops early
controls:
  - parameter: vaccine_coverage
    upper: 0.95
    start: 144
    decision_interval: 12
    weight: 400000 # the last children are the dearest to reach
outputs: [cases]
