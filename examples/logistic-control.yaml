# The optimal vaccination of Pang and others (2015): vaccinate at the highest rate, and ease off
# at the end. It cuts the cost from 35.75 to 3.17.
#
#   rubeola control examples/logistic-control.yaml
#
# With effort for only half of the time, the result also says what more of it would be worth:
#
#   rubeola control examples/logistic-control.yaml --set 'controls[0].budget=20'
model:
  logistic_seir:
    vaccination_rate: 0
times: {stop: 50, step: 0.25}
burden:
  - {output: I, weight: 2} # the paper's z, which is transmission_rate times I
controls:
  - {parameter: vaccination_rate, upper: 0.8, weight: 0.001}
