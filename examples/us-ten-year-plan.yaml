# Ten years of vaccination from January 1963, as Pang and others (2015) plan it, in the model that
# us-logistic-fit.yaml fits. The plan vaccinates at the highest rate at first, then eases off.
#
#   rubeola control examples/us-ten-year-plan.yaml
model:
  logistic_seir:
    growth_rate: 0.08423
    transmission_rate: 2.9995e-6
    crowding: 5e-11
    death_rate: 0.0020322
    progression_rate: 1.6835
    recovery_rate: 1.5772
    vaccination_rate: 0
  # S and E are the fit's at the end of 1962. I is the paper's: a twelfth of that year's cases.
  initial_state: {S: 611000, E: 70700, I: 39167}
times: {stop: 120, step: 1}
burden:
  - {output: I, weight: 2.9995e-6} # the paper's z, which is transmission_rate times I
controls:
  - {parameter: vaccination_rate, upper: 0.08423, weight: 0.001} # at most the growth rate
outputs: [S, I, cases]
