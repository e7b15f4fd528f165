# Reads the four kinds of stream: which message ends each, and how its messages make one answer.

# Returns a reader of the stream of a "simulation", "sweep", "fit" or "control". Its is_last() and receive() are for
# rpc(), and answer() gives the result afterwards.
new_reader <- function(kind, callback, collect, show) {
  if (!is.null(callback) && !is.function(callback)) stop("callback must be a function", call. = FALSE)
  callback <- callback %||% function(update) NULL
  if (kind %in% c("fit", "control")) search_reader(kind, callback, show) else row_reader(kind, callback, collect, show)
}

search_reader <- function(kind, callback, show) {
  list(
    is_last = function(message) message$has("result"),
    receive = function(message) {
      if (message$has("progress")) {
        progress <- decode(message$progress)
        show(progress)
        callback(progress)
      }
    },
    answer = function(last, clock) new_result(last$result, kind, clock)
  )
}

row_reader <- function(kind, callback, collect, show) {
  chunks <- list()
  header <- factors <- NULL
  count <- 0
  receive <- function(message) {
    if (kind == "sweep" && message$has("progress")) show(decode(message$progress))
    columns <- chunk_columns(message, kind)
    if (any(lengths(columns) != length(columns[[1]]))) stop(malformed("the columns of a chunk differ in length"))
    if (!length(columns[[1]])) {
      return()
    }
    if (!identical(names(columns), header %||% names(columns))) {
      stop(malformed("the columns changed in the middle of the stream"))
    }
    header <<- names(columns)
    count <<- count + length(columns[[1]])
    if (kind == "sweep") factors <<- header[1 + seq_len(message$size("factors"))]
    if (kind == "simulation") show(list(stage = "rows", done = count, total = 0, best = NA))
    if (collect) chunks[[length(chunks) + 1]] <<- columns
    callback(as_frame(columns))
  }
  answer <- function(last, clock) {
    columns <- lapply(seq_along(header), function(i) as.double(unlist(lapply(chunks, `[[`, i), use.names = FALSE)))
    summary <- decode(last$summary)
    for (note in summary$warnings) warn(note)
    structure(
      as_frame(setNames(columns, header)),
      summary = summary, factors = factors, clock = clock, class = c(paste0("rubeola_", kind), "data.frame")
    )
  }
  list(is_last = function(message) message$has("summary"), receive = receive, answer = answer)
}

chunk_columns <- function(message, kind) {
  if (kind == "sweep") {
    return(c(list(sample = as.double(message$samples)), series_columns(c(message$factors, message$measures))))
  }
  replicates <- if (message$has("replicates")) list(replicate = as.double(message$replicates))
  c(list(time = message$times), replicates, series_columns(message$series))
}

# Decodes a result, and signals its warnings so that a script cannot miss them.
new_result <- function(message, kind, clock = list()) {
  result <- decode(message)
  status <- result[["status"]] %||% "converged"
  if (status != "converged") {
    warn(sprintf("the search ended as %s, not converged; this is the best result found", status))
  }
  for (note in result$warnings) warn(note)
  structure(result, clock = clock, class = paste0("rubeola_", kind))
}

# Calls `work` with a function that shows progress on one line, and clears that line afterwards.
with_progress <- function(connection, work) {
  due <- now() + 0.5
  width <- 0
  on.exit(if (width > 0) cat("\r", strrep(" ", width), "\r", sep = "", file = stderr()))
  work(function(progress) {
    if (!connection$progress || is.null(progress) || now() < due) {
      return()
    }
    line <- paste0(
      sprintf("%s: %.0f", progress$stage, progress$done),
      if (progress$total > 0) sprintf(" of %.0f", progress$total),
      if (!is.na(progress$best)) sprintf(", best %.6g", progress$best)
    )
    due <<- now() + 0.1
    width <<- max(width, nchar(line))
    cat("\r", formatC(line, width = -width), sep = "", file = stderr())
  })
}
