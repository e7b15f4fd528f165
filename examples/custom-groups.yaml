# A model of your own, written once for all its groups: an outbreak that starts in a poorly
# vaccinated community inside a well vaccinated town. The numbers are illustrative.
#
#   rubeola simulate examples/custom-groups.yaml
#   rubeola r0 --model examples/custom-groups.yaml
#   rubeola models examples/custom-groups.yaml
model:
  custom:
    time_unit: day
    compartments: [S, E, I, R]
    groups: [community, town]
    parameters:
      beta: 0.15 # chance of infection in one contact
      latent_days: 10
      infectious_days: 8
    group_parameters:
      hospital_share: [0.2, 0.1]
    matrices:
      contacts: # each day, by a person in the row's group with the column's
        - [10, 2]
        - [0.1, 11.9]
    definitions:
      N: S + E + I + R
      force: beta * dot(contacts, I / N)
      in_hospital: hospital_share * I
    flows: # each rate is the whole flow, not a rate per head
      - {source: S, target: E, rate: force * S, infection: true}
      - {source: E, target: I, rate: E / latent_days, name: cases}
      - {source: I, target: R, rate: I / infectious_days}
  initial_state:
    S[community]: 1495
    I[community]: 5
    R[community]: 3500
    S[town]: 5000
    R[town]: 95000
times: {stop: 280, step: 7}
outputs: ["cases[*]", in_hospital] # weekly cases in each group, and beds in all
