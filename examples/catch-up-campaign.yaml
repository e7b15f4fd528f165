# A catch-up campaign in an age model. Measles is endemic under one routine dose; after two years a
# campaign reaches 90% of the susceptible children aged 9 months to 5 years. Cases fall
# a hundredfold, but susceptible children build up again, and eight years on comes a large epidemic.
#
#   rubeola simulate examples/catch-up-campaign.yaml
#
# Without the campaign, and with one every four years, which prevents the rebound:
#
#   rubeola simulate examples/catch-up-campaign.yaml --set model.campaigns=null
#   rubeola simulate examples/catch-up-campaign.yaml --set 'model.campaigns[0].every=48'
model:
  age_structured:
    births: 20000 # a month
    seasonal_amplitude: 0
    maternal_protection: 0.9
    band_ages: [0, 3, 6, 9, 12, 24, 36, 48, 60, 120, 180, 240, 480] # months
    doses:
      - {age: 9, coverage: 0.7, efficacy: 0.85}
  start_endemic: true
  campaigns:
    - name: catch_up
      time: 24
      source: S
      target: V
      groups: [9, 12, 24, 36, 48] # a band is named by the age at which it begins
      fraction: 0.9 # or a number of `doses`
      efficacy: 0.95
times: {stop: 180, step: 1}
outputs: [cases, effective_r]
