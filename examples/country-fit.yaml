# Fit every country of a WHO-style monthly file, as one batch of jobs. The countries are invented and
# their counts simulated (see data/README.md); docs/scaling.md goes through this example.
#
#   rubeola serve --database jobs.db &
#   export RUBEOLA_SERVER=127.0.0.1:50051
#   ids=$(rubeola jobs submit fit examples/country-fit.yaml --data examples/data/monthly-by-country.csv --each country)
#   rubeola jobs wait $ids --format csv
#
# One request has to suit countries of any size, so the model has a billion people and reporting_fraction
# scales it down: it is the share of cases reported times the country's population in billions.
model:
  seasonal_seir: # rates are per month
    births: 1.5e6
    death_rate: 0.0015
    vaccine_coverage: 0.7
    progression_rate: 3.8
    recovery_rate: 4.3
  initial_state: {S: 7e7, E: 1e5, R: 9.3e8}
observations:
  - {output: cases, noise: negative_binomial}
estimate:
  - {name: transmission_rate, lower: 2e-8, upper: 2e-7}
  - {name: seasonal_amplitude, lower: 0, upper: 0.5}
  - {name: seasonal_phase, lower: 0, upper: 6.2832}
  - {name: reporting_fraction, lower: 1e-6, upper: 1}
  - {name: initial.S, lower: 2e7, upper: 2e8}
  - {name: initial.E, lower: 1e3, upper: 1e7}
starts: 64
