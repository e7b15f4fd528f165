test_that("a batch gives the direct answers", {
  connection <- shared_connection()
  jobs <- submit_jobs(connection, lapply(names(studies), function(kind) c(list(name = kind), studies[kind])))
  expect_identical(list_jobs(connection, batch = jobs$batch[[1]], page_size = 3)$name, names(studies))
  direct <- list(fit_model, optimize_control, sweep_model, simulate_model)
  for (i in seq_along(studies)) {
    expect_identical(wait_job(connection, jobs[i, ]), direct[[i]](connection, studies[[i]]))
  }
  job <- get_job(connection, jobs$id[[3]], include_request = TRUE)
  expect_identical(c(job$state, job$request[[1]]$sweep$design), c("succeeded", "grid"))
  expect_true(job$submit_time <= job$finish_time)

  rows <- 0
  wait_job(connection, job, callback = function(chunk) rows <<- rows + nrow(chunk), collect = FALSE)
  expect_identical(rows, 90)
})

test_that("a dated fit keeps its dates", {
  fit <- list(model = decay, observations = ts(c(26, 19, 14, 11), c(2019, 3), frequency = 12), estimate = "rate")
  job <- submit_jobs(shared_connection(), list(fit = fit))
  expect_identical(wait_job(shared_connection(), job$id), fit_model(shared_connection(), fit))
})

test_that("only a key repeats a submission, whatever the seed", {
  submit <- function(key = NULL) withr::with_seed(1, submit_jobs(shared_connection(), studies["sweep"], key)$id)
  expect_identical(submit("k"), submit("k"))
  expect_false(submit() == submit())
})

test_that("a refusal names the job", {
  batch <- list(studies["sweep"], list(control = modifyList(studies$control, list(burden = "J"))))
  expect_match(expect_error(submit_jobs(shared_connection(), batch))$field, "jobs[1].control.burden[0]", fixed = TRUE)
})

test_that("a job outlasts a timeout, and can be cancelled and deleted", {
  connection <- shared_connection()
  job <- submit_jobs(connection, list(sweep = endless))
  expect_error(wait_job(connection, job, timeout = 0.3), class = "rubeola_deadline_exceeded")
  expect_identical(cancel_job(connection, job)$state, "cancelled")
  expect_true(job$id %in% list_jobs(connection, state = "cancelled")$id)
  expect_error(wait_job(connection, job), "cancelled", class = "rubeola_error")
  delete_job(connection, job)
  expect_identical(expect_error(get_job(connection, job))$code, "NOT_FOUND")
  expect_identical(nrow(list_jobs(connection, batch = job$batch)), 0L)
})

test_that("a watch outlasts a restart", {
  database <- paste0("--database=", file.path(withr::local_tempdir(), "jobs.db"))
  server <- start_server(database)
  connection <- connect(server$address)
  scope <- environment()
  restarted <- FALSE
  restart <- function(job) {
    if (!restarted) {
      restarted <<- TRUE
      server$kill()
      start_server(database, paste0("--grpc-address=", server$address), scope = scope)
      cancel_job(connection, job)
    }
  }
  job <- submit_jobs(connection, list(sweep = endless))
  expect_identical(watch_job(connection, job, restart, timeout = 120)$state, "cancelled")
})

test_that("a server without a database says so", {
  expect_error(list_jobs(connect(start_server()$address)), "--database", class = "rubeola_error")
})
