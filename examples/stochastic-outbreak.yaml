# One case arrives in a school of 1,000 where 85% are immune, so it infects 2.25 others on average.
# By chance alone the chain dies out early, about 1 time in 2.25. The run lasts twelve weeks.
#
#   rubeola simulate examples/stochastic-outbreak.yaml
#
# Followed for a year, the outbreaks that take off reach most of the 150 who are susceptible:
#
#   rubeola simulate examples/stochastic-outbreak.yaml --set times.stop=364
#
# With 95% immune, large outbreaks vanish:
#
#   rubeola simulate examples/stochastic-outbreak.yaml --set 'model.initial_state={S: 50, I: 1, R: 949}'
#
# Replicate 7 alone, as it ran among the others:
#
#   rubeola simulate examples/stochastic-outbreak.yaml --set 'stochastic={first_replicate: 7, seed: 1}'
model:
  custom:
    time_unit: day
    compartments: [S, E, I, R]
    parameters: {r0: 15, latent_days: 10, infectious_days: 8}
    flows:
      - {source: S, target: E, rate: r0 / infectious_days * S * I / (S + E + I + R), infection: true}
      - {source: E, target: I, rate: E / latent_days, name: cases}
      - {source: I, target: R, rate: I / infectious_days}
  initial_state: {S: 150, I: 1, R: 849}
times: {stop: 84, step: 7}
outputs: [cases]
stochastic:
  replicates: 2000
  seed: 1
  summary_only: true
  quantiles: [0.1, 0.25, 0.5, 0.75, 0.9]
