round_trip <- function(type, value) decode(encode(type, value), sparse = TRUE)

test_that("zero differs from unset", {
  model <- round_trip("Model", list(seasonal_seir = list(vaccine_coverage = 0, births = NULL)))
  expect_identical(model, list(seasonal_seir = list(vaccine_coverage = 0)))
})

test_that("matrices, named vectors and data frames are understood", {
  doses <- data.frame(age = c(9, 18), efficacy = c(0.85, NA))
  ages <- list(contacts = matrix(1:4, 2), by_band = list(death_rate = 1:2), doses = doses)
  message <- encode("Model", list(age_structured = ages, initial_state = c("S[0]" = 5)))
  expect_identical(message$age_structured$contacts$rows[[1]]$values, c(1, 3))
  model <- decode(message)
  expect_identical(model$age_structured$doses, list(list(age = 9, efficacy = 0.85), list(age = 18)))
  expect_identical(model$age_structured$by_band, list(death_rate = c(1, 2)))
  expect_identical(model$initial_state, c("S[0]" = 5))
  expect_identical(round_trip("Model", model), model)
})

test_that("there is shorthand", {
  observations <- list(values = c(1, NA), noise = "log-normal")
  fit <- round_trip("FitRequest", list(model = "two_dose", estimate = c("a", "b"), observations = observations))
  expect_named(fit$model, "two_dose")
  expect_identical(fit$estimate, list(list(name = "a"), list(name = "b")))
  expect_identical(fit$observations, list(list(values = c(1, NaN), noise = "log_normal")))
  expect_identical(round_trip("TimeGrid", c(stop = 2, step = 1)), list(stop = 2, step = 1))
  expect_identical(round_trip("TimeGrid", 1:2), list(points = c(1, 2)))
})

test_that("text keeps its characters", {
  latin <- iconv("C\u00f4te", "UTF-8", "latin1")
  expect_identical(round_trip("CustomModel", list(groups = c(latin, "\u4e2d")))$groups, c("C\u00f4te", "\u4e2d"))
})

test_that("a fault names its field", {
  refused <- function(message, ...) {
    expect_error(encode("SimulateRequest", list(...)), message, fixed = TRUE, class = "rubeola_invalid_request")
  }
  refused("two_dose.birth: unknown field; did you mean births?", model = list(two_dose = list(birth = 1)))
  refused('model.two_dose.births: must be a number, not "82%"', model = list(two_dose = list(births = "82%")))
  refused("model.two_dose.births: must be a number, not NA", model = list(two_dose = list(births = NA)))
  refused("model.two_dose.births: must be one value", model = list(two_dose = list(births = 1:2)))
  refused("model.two_dose.births: is given twice", model = list(two_dose = list(births = 1, births = 2)))
  refused("model.custom: cannot be given with two_dose", model = list(two_dose = list(), custom = list()))
  refused("model.initial_state: must be values by name", model = list(initial_state = 1:2))
  refused("model: must be a named list", model = list("two_dose"))
  refused("times.points[1]: must be a number", times = c(1, NA))
  refused("times.points[1]: must be a number", times = list(1, TRUE))
  refused("times.points[0]: must be a number, not a Date", times = Sys.Date())
  refused("times.end: unknown field", times = list(end = 5))
  refused("stochastic.seed: must be a whole number", stochastic = list(seed = 1.5))
  refused("solver.method: unknown choice 'stif'; did you mean stiff?", solver = list(method = "stif"))
})

test_that("the server names every fault", {
  model <- list(seasonal_seir = list(vaccine_coverage = 82, births = -1))
  error <- expect_error(compute_r0(shared_connection(), model), "vaccine_coverage", class = "rubeola_invalid_request")
  expect_setequal(error$faults$field, c("model.seasonal_seir.births", "model.seasonal_seir.vaccine_coverage"))
  expect_identical(error$code, "INVALID_ARGUMENT")
})

test_that("a request without an answer is an error, though rows came first", {
  explosive <- modifyList(decay, list(custom = list(flows = list(rate = "-I^2 / 100"))))
  error <- expect_error(simulate_model(shared_connection(), explosive, seq(0, 2, 1e-5)), class = "rubeola_error")
  expect_identical(error$code, "FAILED_PRECONDITION")
})

test_that("every form of a request gives one answer", {
  expected <- compute_r0(shared_connection(), list(waning_immunity = list()))
  typed <- encode("ComputeR0Request", list(model = "waning_immunity"))
  for (form in list("waning_immunity", list(model = list(waning_immunity = NULL)), typed, typed$model)) {
    expect_identical(compute_r0(shared_connection(), form), expected)
  }
})
