sent <- function(observations, model = "seasonal_seir", ...) {
  fit <- build_fit(shared_connection(), list(model = model, observations = observations, ...), NULL)
  decode(fit$request, sparse = TRUE)
}

march_to_june <- seq(as.Date("2019-03-01"), by = "month", length.out = 4)
spring <- data.frame(date = march_to_june, cases = 1:4)

test_that("March is 3, however it is written", {
  forms <- list(
    spring, spring[4:1, ], ts(1:4, start = c(2019, 3), frequency = 12),
    data.frame(reported = as.POSIXct(format(march_to_june), tz = "Asia/Shanghai"), Cases = 1:4),
    data.frame(date = seq(as.Date("2019-04-01"), by = "month", length.out = 4) - 1, cases = 1:4),
    data.frame(month = factor(format(march_to_june, "%Y-%m")), cases = 1:4),
    data.frame(date = paste(march_to_june, "00:00:00"), cases = 1:4),
    data.frame(year = 2019, month = 3:6, cases = 1:4),
    data.frame(time = 3:6, cases = 1:4)
  )
  for (form in forms) {
    expect_equal(sent(form)$observations[[1]][1:3], list(output = "cases", times = 3:6, values = 1:4))
  }
})

test_that("times are the command's", {
  cases <- list(
    list(c("2019-03", "2019-04", "2019-07", "2020-01")),
    list(c("2018-12-31", "2019-01-07", "2019-01-28", "2019-02-04")),
    list(c("2019-01-06", "2019-01-13", "2019-01-20"), dates_mark = "end"),
    list(c("2019-03-31", "2019-06-30", "2019-12-31")),
    list(c("2020-02-27", "2020-02-28", "2020-02-29", "2020-03-02")),
    list(c("2019-01-01", "2019-01-15", "2019-01-25", "2019-02-08"), period = "fortnight"),
    list(c("2019-01-31", "2019-02-28", "2019-03-29", "2019-04-30")),
    list(c("1990", "1991", "1993"))
  )
  file <- withr::local_tempfile(fileext = ".csv")
  for (model in c("seasonal_seir", "two_dose")) {
    for (case in cases) {
      table <- data.frame(date = case[[1]], cases = 10 + seq_along(case[[1]]))
      write.csv(table, file, row.names = FALSE)
      flags <- sprintf("--%s=%s", sub("_", "-", names(case[-1])), unlist(case[-1]))
      output <- processx::run(server_binary(), c("data", file, "-m", model, "-f", "json", flags))$stdout
      expected <- jsonlite::fromJSON(output)
      series <- sent(c(list(data = table, output = "cases"), case[-1]), model)$observations[[1]]
      expect_equal(series$times, expected$times)
      expect_equal(series$intervals %||% series$interval, unlist(expected$intervals) %||% expected$interval)
    }
  }
})

test_that("series share an origin", {
  late <- data.frame(month = c("2020-01", "2020-02"), cases = c(1, NA), I = 2:3)
  series <- sent(list(late, list(data = spring, output = "E", noise = "poisson")))$observations
  expect_identical(vapply(series, function(one) paste(one$output, one$times[[1]]), ""), c("cases 13", "I 13", "E 3"))
  expect_identical(series[[1]]$values, c(1, NaN))
  expect_null(series[[2]]$interval)
})

test_that("the origin and the start can be chosen", {
  expect_equal(sent(spring, origin = 2018)$observations[[1]]$times, 15:18)
  expect_equal(sent(spring, origin = "first-period")$observations[[1]]$times, 1:4)
  # A seasonal model starts with its year, and any other with the data.
  expect_null(sent(spring)$start_time)
  expect_identical(sent(spring, decay)$start_time, 2)
  expect_identical(sent(spring, decay, start_time = 1)$start_time, 1)
})

test_that("unclear data are refused, and an assumed output is announced", {
  refused <- function(problem, ...) {
    expect_error(sent(data.frame(...)), paste0("observations\\[0\\]: .*", problem), class = "rubeola_invalid_request")
  }
  refused("need a column of dates", cases = 1:2)
  refused("looks like years", time = c(1944.02, 1944.05), cases = 1:2)
  refused("not a date", date = c("03/04/2020", "03/05/2020"), cases = 1:2)
  refused("more than one row", month = "2020-01", cases = 1:2)
  refused("no date", date = c(Sys.Date(), NA), cases = 1:2)
  refused("give period", date = Sys.Date(), cases = 1)
  refused("'country' is not numbers", spring, country = "Chad")
  refused("keep one", spring, year = 2019)
  expect_error(sent(spring, modifyList(decay, list(custom = list(time_unit = NULL)))), "model.custom.time_unit")
  expect_warning(sent(setNames(spring, c("date", "count"))), "taken as cases", class = "rubeola_warning")
})

test_that("a dated fit finds the truth and keeps its dates", {
  spring$cases <- -diff(100 * exp(-0.3 * 0:4)) + c(1, -1, 1, -1) / 1000
  fit <- fit_model(shared_connection(), decay, spring[-3, ], "rate", forecast = 1)
  expect_equal(coef(fit), c(rate = 0.3), tolerance = 1e-3)
  expect_identical(format(as.data.frame(fit)$date), c("2019-03-31", "2019-04-30", "2019-06-30", "2019-07-31"))
})
