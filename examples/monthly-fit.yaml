# Fit the seasonal model to ten years of monthly reports, and forecast a year. The counts are
# simulated (see data/README.md), and docs/tutorial.md goes through this example.
#
#   rubeola fit examples/monthly-fit.yaml --data examples/data/monthly-cases.csv
model:
  seasonal_seir: # what is known from elsewhere; rates are per month
    births: 30000
    death_rate: 0.0015 # with these births, 20 million people
    vaccine_coverage: 0.7
    progression_rate: 3.8 # eight days from infection to being infectious
    recovery_rate: 4.3 # a week of being infectious
  initial_state: {S: 1.5e6, E: 1000, R: 18.5e6}
observations:
  - {output: cases, noise: negative_binomial} # --data fills in the times and values
estimate:
  - {name: transmission_rate, lower: 1e-6, upper: 1e-5}
  - {name: seasonal_amplitude, lower: 0, upper: 0.5}
  - {name: seasonal_phase, lower: -3.15, upper: 3.15}
  - {name: reporting_fraction, lower: 0.01, upper: 1}
  - {name: initial.S, lower: 4e5, upper: 4e6}
  - {name: initial.E, lower: 100, upper: 1e5}
forecast: 12
