# Measles in the United States before the vaccine, 1951 to 1962. From twelve yearly totals the fit
# finds the two-year cycle, an R0 near 18, and that about one case in seven was reported.
#
#   rubeola fit examples/us-annual-fit.yaml --save-model us.yaml
#   rubeola r0 --model us.yaml
#   rubeola simulate --model us.yaml --set 'times={stop: 144, step: 12}'
#
# It does not explain the fall after 1958, and twelve numbers leave room for other optima, as the
# report warns. The counts are from Table 1 of Pang, Ruan, Liu, Zhao and Zhang (2015).
model:
  seasonal_seir: # what is assumed, in round figures; rates are per month
    births: 340000
    death_rate: 0.002 # with these births, 170 million people
    vaccine_coverage: 0
    progression_rate: 3.8 # eight days from infection to being infectious
    recovery_rate: 4.3 # a week of being infectious
    seasonal_amplitude: 0 # yearly totals do not show seasons
  initial_state: {S: 1e7, I: 1e5, R: 1.6e8} # at time 0, January 1951

observations:
  - output: cases # a flow, so each value counts the twelve months that end at its time
    times: [12, 24, 36, 48, 60, 72, 84, 96, 108, 120, 132, 144]
    values: [450000, 680000, 450000, 680000, 550000, 600000, 500000, 760000, 400000, 430000, 410000, 470000]
    noise: log_normal

estimate: # bounds are enough: no starting guess and no scaling
  - {name: transmission_rate, lower: 1e-7, upper: 1e-6}
  - {name: reporting_fraction, lower: 0.01, upper: 1}
  - {name: initial.S, lower: 2e6, upper: 5e7}
  - {name: initial.I, lower: 1e3, upper: 1e6}
starts: 200
