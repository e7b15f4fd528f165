# Fit the logistic SEIR model to measles in the United States before the vaccine, 1951 to 1962.
#
#   rubeola fit examples/us-annual-fit.yaml --save-model us.yaml
#   rubeola r0 --model us.yaml
#
# The counts are the yearly totals in Table 1 of Pang, Ruan, Liu, Zhao and Zhang (2015).
model:
  logistic_seir:
    crowding: 5e-11
    death_rate: 0.0020322
    vaccination_rate: 0

observations:
  - output: cases # a flow, so each value counts the twelve months that end at its time
    times: [12, 24, 36, 48, 60, 72, 84, 96, 108, 120, 132, 144]
    values: [450000, 680000, 450000, 680000, 550000, 600000, 500000, 760000, 400000, 430000, 410000, 470000]
    noise: log_normal

# Bounds are all that is needed: no starting guess and no scaling.
estimate:
  - {name: growth_rate, lower: 0.005, upper: 1}
  - {name: transmission_rate, lower: 1e-7, upper: 1e-4}
  - {name: progression_rate, lower: 1, upper: 4}
  - {name: recovery_rate, lower: 1, upper: 4}
  - {name: initial.S, lower: 1e5, upper: 1e8}
  - {name: initial.E, lower: 1e3, upper: 1e6}
  - {name: initial.I, lower: 1e3, upper: 1e6}

# An oscillating model has many local optima, and few starts reach the best.
starts: 1000
