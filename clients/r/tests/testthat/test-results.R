# Draws a result and returns the text on the page.
drawn <- function(result, ...) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, compress = FALSE, useKerning = FALSE, code = {
    plot(result, ...)
    testthat::expect_identical(graphics::par("mfrow"), c(1L, 1L))
  })
  text <- grep("\\) Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\", "", sub("^[^(]*\\((.*)\\) Tj$", "\\1", text), fixed = TRUE)
}

test_that("the catalog is described", {
  expect_true("two_dose" %in% list_models(shared_connection())$name)
  description <- describe_model(shared_connection(), list(two_dose = list(births = 3)))
  expect_identical(description$time_unit, "year")
  expect_identical(description$parameters$value[description$parameters$name == "births"], 3)
  expect_output(print(description), "dose1_coverage")
})

test_that("a simulation is a data frame, joined from its chunks", {
  times <- seq(0, 10, length.out = 200001)
  chunks <- list()
  keep <- function(chunk) chunks[[length(chunks) + 1]] <<- chunk
  run <- simulate_model(shared_connection(), decay, times, callback = keep)
  expect_identical(run$time, times)
  expect_equal(run$I, 100 * exp(-0.1 * times), tolerance = 1e-6)
  expect_gt(length(chunks), 1)
  expect_identical(unlist(lapply(chunks, `[[`, "I")), run$I)
  expect_identical(class(head(run)), "data.frame")
  expect_identical(run[2:3, "time"], times[2:3])
  expect_output(print(run), "Simulation of 200001 rows")

  dropped <- simulate_model(shared_connection(), decay, times, collect = FALSE)
  expect_identical(c(nrow(dropped), summary(dropped)$rows), c(0, 200001))
})

test_that("a simulation is drawn", {
  run <- simulate_model(shared_connection(), decay, 0:10)
  expect_true(all(c("Time (months)", "I", "cases") %in% drawn(run)))
  expect_true("People" %in% drawn(run, "cases", log = "y", ylab = "People"))
  expect_error(plot(run, "J"), "has no 'J'; it has I, cases")
})

test_that("an ensemble has replicates and bands", {
  run <- simulate_model(shared_connection(), studies$ensemble)
  expect_equal(as.vector(tapply(run$I, run$time, mean)), summary(run)$ensemble$mean$I)
  expect_identical(range(run$replicate), c(0, 49))
  expect_true("2.5 to 97.5%" %in% drawn(run))
  expect_output(print(run), "Ensemble of 50 replicates")
})

test_that("R0 has its closed form", {
  result <- compute_r0(shared_connection(), sir)
  expect_equal(result$r0, 0.5 / 0.2)
  expected <- data.frame(parameter = c("beta", "gamma"), elasticity = c(1, -1))
  expect_equal(as.data.frame(result), expected, tolerance = 1e-6)
  expect_output(print(result), "R0 = 2.5")
  expect_true("gamma" %in% drawn(result))
})

test_that("a fit has the usual methods, and a model for other calls", {
  stages <- character()
  fit <- fit_model(shared_connection(), studies$fit, callback = function(progress) stages <<- c(stages, progress$stage))
  expect_gt(length(stages), 0)
  expect_equal(compute_r0(shared_connection(), fit$model)$r0, coef(fit)[["beta"]] / coef(fit)[["gamma"]])
  expect_equal(fitted(fit) + residuals(fit), outbreak$cases[1:12])
  expect_equal(AIC(fit), 4 - 2 * sum(dpois(outbreak$cases[1:12], fitted(fit), log = TRUE)))
  expect_equal(unname(confint(fit)[, 1]), fit$estimates$interval_lower)
  expect_identical(as.data.frame(fit)$forecast, rep(c(FALSE, TRUE), c(12, 5)))
  expect_output(print(fit), "Fit (converged)", fixed = TRUE)
  expect_true(all(c("held out", "Time (days)") %in% drawn(fit)))
})

test_that("a search that stops short warns", {
  notes <- capture_warnings(fit_model(shared_connection(), studies$fit, max_iterations = 1, starts = 1))
  expect_match(notes[[1]], "iteration_limit")
})

test_that("a plan can be simulated", {
  plan <- optimize_control(shared_connection(), studies$control)
  run <- simulate_model(shared_connection(), c(studies$control$model, list(schedules = plan$schedules)), plan$times)
  expect_equal(run$I, as.data.frame(plan)$I, tolerance = 1e-4)
  expect_output(print(plan), "without control")
  expect_true(all(c("vaccination_rate", "with control") %in% drawn(plan)))
})

test_that("equilibria and thresholds have their closed forms", {
  found <- find_equilibria(shared_connection(), list(logistic_seir = list(vaccination_rate = 0.75)))
  expect_null(found$endemic)
  expect_equal(found$disease_free$state[["S"]], 1 - 0.75 / 0.8)
  expect_output(print(found), ": stable disease-free state")
  expect_true("S over a cycle" %in% drawn(find_equilibria(shared_connection(), "logistic_seir")))

  scan <- find_thresholds(shared_connection(), "logistic_seir", "vaccination_rate", upper = 0.79, points = 40)
  expect_equal(subset(as.data.frame(scan), kind == "elimination")$value, 0.8 * (1 - 0.22^2 / 0.4))
  expect_output(print(scan), "recurring_outbreaks")
  expect_true(all(c("vaccination_rate", "elimination 0.7032") %in% drawn(scan)))
})

test_that("a sweep is a data frame, drawn to suit its design", {
  grid <- sweep_model(shared_connection(), studies$sweep)
  expect_equal(grid$r0, grid$beta / grid$gamma)
  expect_output(print(grid), "Sweep of 90 samples")
  expect_true(all(c("beta", "gamma", "r0") %in% drawn(grid)))

  sampled <- function(...) {
    sweep_model(shared_connection(), studies$sweep, factors = ranges, design = "sobol", samples = 64, ...)
  }
  expect_identical(sum(drawn(sampled()) == "r0"), 2L)
  expect_true("Partial rank correlation with r0" %in% drawn(sampled(prcc = TRUE, summary_only = TRUE)))
  expect_true("with interactions" %in% drawn(sampled(sobol_indices = TRUE)))
  expect_true("median" %in% drawn(sampled(times = 0:20, measures = list(kind = "value", output = "I"))))
})

test_that("progress is shown on one line, and cleared", {
  shown <- capture.output(type = "message", with_progress(list(progress = TRUE), function(show) {
    Sys.sleep(0.6)
    show(list(stage = "starts", done = 1, total = 4, best = 2.5))
  }))
  expect_match(paste(shown, collapse = "\r"), "starts: 1 of 4, best 2.5\r +")
})
