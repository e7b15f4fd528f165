# The same US counts in the logistic model, as Pang and others (2015) fit them.
#
#   rubeola fit examples/us-logistic-fit.yaml --save-model us-logistic.yaml
#   rubeola simulate --model us-logistic.yaml --set 'times={stop: 144, step: 12}'
#
# The R0 of this fit is not that of measles. Without infection the model's susceptibles would grow to
# 1/crowding, which the paper sets at twenty billion, and R0 is taken there.
model:
  logistic_seir: # the paper's values
    crowding: 5e-11
    death_rate: 0.0020322
    progression_rate: 1.6835
    recovery_rate: 1.5772
    vaccination_rate: 0
  initial_state: {S: 1e6, I: 5e4}
observations:
  - output: cases
    times: [12, 24, 36, 48, 60, 72, 84, 96, 108, 120, 132, 144]
    values: [450000, 680000, 450000, 680000, 550000, 600000, 500000, 760000, 400000, 430000, 410000, 470000]
    noise: log_normal
estimate:
  - {name: growth_rate, lower: 0.005, upper: 1}
  - {name: transmission_rate, lower: 1e-7, upper: 1e-4}
  - {name: initial.S, lower: 1e5, upper: 1e8}
  - {name: initial.I, lower: 1e3, upper: 1e6}
starts: 300 # an oscillating model has many local optima, and few starts reach the best
