# I falls from 100 at the given rate, and `cases` is what leaves it.
decay <- list(
  custom = list(
    time_unit = "month", compartments = "I", parameters = c(rate = 0.1),
    flows = list(source = "I", rate = "rate * I", name = "cases")
  ),
  initial_state = c(I = 100)
)

sir <- list(
  custom = list(
    time_unit = "day", compartments = c("S", "I", "R"), parameters = c(beta = 0.5, gamma = 0.2),
    flows = data.frame(
      source = c("S", "I"), target = c("I", "R"), rate = c("beta * S * I / 1000", "gamma * I"),
      name = c("cases", NA), infection = c(TRUE, FALSE)
    )
  ),
  initial_state = c(S = 995, I = 5)
)

ranges <- data.frame(name = c("beta", "gamma"), lower = c(0.1, 0.05), upper = c(2, 1))
outbreak <- data.frame(time = 3 * 1:14, cases = c(13, 25, 66, 112, 180, 175, 131, 88, 41, 24, 15, 7, 4, 3))

# One request for each kind of job.
studies <- list(
  fit = list(
    model = sir, observations = list(data = outbreak, noise = "poisson"), estimate = ranges,
    starts = 4, hold_out = 2, forecast = 9
  ),
  control = list(
    model = list(logistic_seir = list(vaccination_rate = 0)), times = list(stop = 20, step = 0.25), burden = "I",
    controls = list(parameter = "vaccination_rate", upper = 0.8, weight = 0.5), starts = 1
  ),
  sweep = list(model = sir, design = "grid", factors = cbind(ranges, points = 9:10), measures = list(kind = "r0")),
  ensemble = list(model = sir, times = seq(0, 60, 2), stochastic = list(replicates = 50, seed = 4e9))
)

# Far more rows than fit in the buffers between server and client.
long <- list(stop = 100, step = 2e-5)

# A sweep that computes for many minutes.
endless <- list(
  model = "seasonal_seir", design = "sobol", samples = 5e5, times = list(stop = 24000, step = 24000),
  factors = list(name = "vaccine_coverage", lower = 0.1, upper = 0.5), measures = list(kind = "total", output = "cases")
)
