# The calls of JobService.

finished_states <- c("succeeded", "failed", "cancelled")

# The annotation that keeps the dates of a fit.
calendar_annotation <- "rubeola.calendar"

# How long a watch goes on without contact, since servers restart.
patience_seconds <- 60

submit_jobs <- function(connection, studies, key = NULL, timeout = NULL) {
  studies <- as_items(studies, "JobRequest")
  for (i in seq_along(studies)) {
    if (is.list(studies[[i]]) && is.list(studies[[i]][["fit"]])) {
      fit <- build_fit(connection, studies[[i]][["fit"]], timeout, sprintf("jobs[%d].fit", i - 1))
      studies[[i]]$fit <- fit$request
      note <- if (!is.null(fit$clock)) setNames(list(clock_note(fit$clock)), calendar_annotation)
      studies[[i]]$annotations <- utils::modifyList(as.list(note), as.list(studies[[i]][["annotations"]]))
    }
  }
  # Without a key, a retry could store the jobs twice.
  request <- encode("SubmitJobsRequest", list(jobs = studies, key = key %||% new_key()))
  job_frame(rpc(connection, "JobService/SubmitJobs", request, timeout)$jobs)
}

get_job <- function(connection, job, include_request = FALSE, timeout = NULL) {
  request <- encode("GetJobRequest", list(id = job_id(job), include_request = include_request))
  response <- rpc(connection, "JobService/GetJob", request, timeout)
  job <- job_frame(list(response$job))
  if (include_request) job$request <- list(decode(response$request))
  job
}

list_jobs <- function(connection, batch = NULL, state = NULL, page_size = 100, timeout = NULL) {
  request <- encode("ListJobsRequest", list(batch = batch, state = state, page_size = page_size))
  jobs <- list()
  repeat {
    page <- rpc(connection, "JobService/ListJobs", request, timeout)
    jobs <- c(jobs, page$jobs)
    if (!nzchar(page$next_page_token)) break
    request$page_token <- page$next_page_token
  }
  job_frame(jobs)
}

watch_job <- function(connection, job, callback = NULL, timeout = Inf) {
  check_timeout(timeout)
  request <- encode("WatchJobRequest", list(id = job_id(job)))
  contact <- now()
  deadline <- contact + timeout
  has_finished <- function(update) decode_field(update$job, fields_of("Job")$state, FALSE) %in% finished_states
  with_progress(connection, function(show) {
    receive <- function(update) {
      contact <<- now()
      show(decode(update$job)$progress)
      if (!is.null(callback)) callback(job_frame(list(update$job)))
    }
    repeat {
      outcome <- tryCatch(
        rpc(connection, "JobService/WatchJob", request, max(deadline - now(), 0.001), has_finished, receive),
        rubeola_cut_stream = function(e) {
          contact <<- now()
          e
        },
        rubeola_unavailable = identity
      )
      if (isS4(outcome)) break
      if (outcome$code != "UNAVAILABLE" || now() - contact > patience_seconds) stop(outcome)
      Sys.sleep(0.1)
    }
    job_frame(list(outcome$job))
  })
}

wait_job <- function(connection, job, callback = NULL, collect = TRUE, timeout = Inf) {
  job <- watch_job(connection, job, timeout = timeout)
  reader <- new_reader(sub("ensemble", "simulation", job$kind), callback, collect, function(progress) NULL)
  last <- rpc(
    connection, "JobService/ReadJobResult", encode("ReadJobResultRequest", list(id = job$id)),
    is_last = function(message) reader$is_last(message[[job$kind]]),
    receive = function(message) reader$receive(message[[job$kind]])
  )
  reader$answer(last[[job$kind]], job_clock(connection, job))
}

cancel_job <- function(connection, job, timeout = NULL) {
  request <- encode("CancelJobRequest", list(id = job_id(job)))
  job_frame(list(rpc(connection, "JobService/CancelJob", request, timeout)$job))
}

delete_job <- function(connection, job, timeout = NULL) {
  rpc(connection, "JobService/DeleteJob", encode("DeleteJobRequest", list(id = job_id(job))), timeout)
  invisible()
}

job_id <- function(job) {
  id <- if (is.list(job)) job[["id"]] else job
  if (!is_text(id)) stop("job must be one job's id, or its row of a data frame of jobs", call. = FALSE)
  id
}

job_clock <- function(connection, job) {
  ask <- encode("GetJobRequest", list(id = job$id, include_request = TRUE))
  request <- rpc(connection, "JobService/GetJob", ask)$request
  note <- decode_field(request, fields_of("JobRequest")$annotations, FALSE)[[calendar_annotation]]
  clock_from_note(note %||% "") %||% clock_of(connection, request[[job$kind]]$model, NULL)
}

job_frame <- function(messages) {
  jobs <- row_frame(lapply(messages, decode), "Job")
  part <- function(column, name, absent) vapply(jobs[[column]], function(cell) cell[[name]] %||% absent, absent)
  times <- c("submit_time", "finish_time", "expire_time")
  as_frame(c(
    jobs[c("id", "name", "batch", "index", "kind", "state")],
    list(
      stage = part("progress", "stage", ""), done = part("progress", "done", 0), total = part("progress", "total", 0),
      failure = part("failure", "message", NA_character_), delay = jobs$delay
    ),
    lapply(jobs[times], as.POSIXct, tz = "UTC", format = "%Y-%m-%dT%H:%M:%OSZ")
  ))
}

# This leaves R's random numbers alone: drawing one would change a seeded script, and repeat in its next run.
new_key <- function() paste0(basename(tempfile("")), format(Sys.time(), "-%Y%m%d%H%M%OS6"))
