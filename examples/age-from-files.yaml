# R0 of an age-structured population whose contact matrix and age pyramid come from CSV files.
# Both are made up (see data/README.md).
#
#   rubeola r0 examples/age-from-files.yaml --contacts examples/data/contacts.csv --population examples/data/population.csv
model:
  age_structured:
    births: 25000
    death_rate: 0.00125
    transmission_rate: 1.7 # per month, for each contact a day in the matrix
    doses:
      - {age: 9, coverage: 0.85, efficacy: 0.9}
