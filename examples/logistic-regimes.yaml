# The three regimes of Pang and others (2015): as vaccination rises, outbreaks recur, then measles
# settles at a steady level, then it dies out.
#
#   rubeola simulate examples/logistic-regimes.yaml
#   rubeola simulate examples/logistic-regimes.yaml --set vaccination_rate=0.4
#   rubeola simulate examples/logistic-regimes.yaml --set vaccination_rate=0.75
#
# The cycle itself, with its period of 30.4 months, range and stability:
#
#   rubeola equilibria --model examples/logistic-regimes.yaml
model:
  logistic_seir:
    vaccination_rate: 0.2
times: {stop: 300, step: 1}
outputs: [S, I]
