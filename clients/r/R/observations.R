# Turns data frames and time series into the observations of a fit.

time_names <- c("time", "times", "t")
date_names <- c("date", "month", "year")

# Returns the fields of a fit with its data in model time, and the clock if any of them were dated.
resolve_observations <- function(fields, describe, path) {
  origin <- fields[["origin"]]
  items <- split_observations(fields[["observations"]], path)
  is_column <- vapply(items, inherits, NA, "column")
  dated <- which(vapply(items, function(item) inherits(item, "column") && !is.null(item$periods), NA))
  if (!is.null(origin) && !length(dated)) {
    stop(invalid_request(join_path(path, "origin"), "needs observations with dates"))
  }

  model <- if (any(is_column)) describe()
  for (i in which(is_column)) {
    items[[i]]$fields$output <- items[[i]]$fields[["output"]] %||% output_of(items[[i]]$name, model, length(items) == 1)
  }
  clock <- NULL
  if (length(dated)) {
    clock <- new_clock(model, lapply(items[dated], `[[`, "periods"), origin, path)
    items[dated] <- lapply(items[dated], place_column, clock, model)
    # A seasonal model starts with its year. Any other has no reason to start before the data.
    from_data <- model$period == 0 && length(dated) == length(items)
    start <- min(vapply(items[dated], `[[`, 0, if (from_data) "start" else "earliest"))
    fields$start_time <- fields[["start_time"]] %||% start
  }
  items[is_column] <- lapply(items[is_column], `[[`, "fields")
  fields$observations <- items
  fields$origin <- NULL
  list(fields = fields, clock = clock)
}

is_data <- function(value) is.data.frame(value) || stats::is.ts(value)

# Returns an item for each series: a column for data, and anything else as it is.
split_observations <- function(given, path) {
  single <- is_data(given) || isS4(given) || any(names(given) %in% c("data", names(fields_of("Observations"))))
  given <- if (single) list(given) else unname(as.list(given))
  as.list(do.call(c, lapply(seq_along(given), function(i) {
    options <- if (is_data(given[[i]])) list(data = given[[i]]) else given[[i]]
    if (!is.list(options) || !"data" %in% names(options)) {
      return(given[i])
    }
    tryCatch(do.call(read_columns, options), error = function(e) {
      stop(invalid_request(join_path(path, sprintf("observations[%d]", i - 1)), conditionMessage(e)))
    })
  })))
}

bare_name <- function(output) sub("\\[.*", "", output)

# Returns the output that a column observes: its namesake or else, for the only series, cases.
output_of <- function(column, model, alone) {
  if (bare_name(column) %in% model$outputs$name || !alone || !"cases" %in% model$outputs$name) {
    return(column)
  }
  if (tolower(column) != "cases") {
    warn(sprintf("the model has no output '%s', so that column is taken as cases; give output to choose", column))
  }
  "cases"
}

new_clock <- function(model, series, origin, path) {
  if (model$time_unit == "unspecified") {
    problem <- "is needed to turn dates into model time; give day, week, month or year"
    stop(invalid_request(join_path(path, "model.custom.time_unit"), problem))
  }
  zero <- if (is.null(origin)) {
    do.call(min, lapply(series, first_year))
  } else if (identical(origin, "first-period")) {
    do.call(min, lapply(series, `[[`, "starts"))
  } else {
    tryCatch(as_days(origin), error = function(e) NA)
  }
  if (length(zero) != 1 || is.na(zero)) {
    stop(invalid_request(join_path(path, "origin"), must_be("a date such as 2019-03-31, or first-period", origin)))
  }
  list(unit = model$time_unit, origin = zero, monthly = all(vapply(series, `[[`, NA, "monthly")))
}

# Gives a column its times and intervals, the start of its first period, and the earliest time that it needs.
place_column <- function(column, clock, model) {
  clock$monthly <- column$periods$monthly
  starts <- model_times(clock, column$periods$starts)
  ends <- column$fields$times <- model_times(clock, column$periods$ends)
  flow <- any(bare_name(column$fields$output) %in% model$outputs$name[model$outputs$kind == "flow"])
  if (flow && !any(c("interval", "intervals") %in% names(column$fields))) {
    sizes <- ends - starts
    even <- all(abs(sizes - sizes[[1]]) <= 1e-9 * sizes[[1]])
    column$fields <- c(column$fields, if (even) list(interval = stats::median(sizes)) else list(intervals = sizes))
  }
  column$start <- starts[[1]]
  column$earliest <- min(0, if (flow) starts[[1]] else ends[[1]])
  column
}

# Splits a data frame or a time series into columns in order of time.
read_columns <- function(..., data, period = NULL, dates_mark = "start") {
  fields <- list(...)
  if (!is_data(data)) stop("data ", must_be("a data frame or a time series", data))
  if (!NROW(data)) stop("the data hold no values")
  if (!isTRUE(dates_mark %in% c("start", "end"))) stop("dates_mark ", must_be("start or end", dates_mark))
  if (any(c("times", "values") %in% names(fields))) stop("give data, or times and values, not both")
  table <- if (is.data.frame(data)) read_frame(as.data.frame(data)) else read_time_series(data)
  if (!length(table$values)) stop("the data hold only dates or times")
  if ("output" %in% names(fields) && length(table$values) > 1) {
    stop("output names one series, but the data have the columns ", toString(names(table$values)))
  }
  if (anyNA(table$key)) stop("a row has no date or time")
  if (anyDuplicated(table$key)) {
    stop(table$key[duplicated(table$key)][[1]], " has more than one row; select one place, or add the rows up")
  }
  rows <- order(table$key)
  periods <- table_periods(table$key[rows], table$period, period, dates_mark == "end")
  lapply(seq_along(table$values), function(i) {
    name <- names(table$values)[[i]]
    values <- table$values[[i]]
    if (!is.numeric(values) && !all(is.na(values))) stop(sprintf("the column '%s' is not numbers", name))
    fields <- c(fields, list(times = table$key[rows], values = as.double(values[rows])))
    structure(list(name = name, fields = fields, periods = periods), class = "column")
  })
}

# `implied` is the period that the key's form shows, as for year and month columns.
table_periods <- function(key, implied, period, mark_end) {
  if (inherits(key, "Date")) {
    periods_of_dates(key, period %||% implied, mark_end)
  } else if (!is.null(period) || mark_end) {
    stop("period and dates_mark apply only to data with dates")
  }
}

read_frame <- function(frame) {
  lower <- tolower(names(frame))
  is_key <- lower %in% c(time_names, date_names) | vapply(frame, inherits, NA, c("Date", "POSIXt"))
  keys <- setNames(frame[is_key], lower[is_key])
  table <- if (identical(sort(names(keys)), c("month", "year"))) {
    list(key = as_days(paste0(keys$year, "-", formatC(keys$month, width = 2, flag = "0"))), period = "month")
  } else if (length(keys) > 1) {
    stop("any of ", toString(names(frame)[is_key]), " could give the time; keep one")
  } else if (!length(keys)) {
    stop("the data need a column of dates, or one named time for model time or year for whole years")
  } else if (is.numeric(keys[[1]]) && names(keys) %in% time_names) {
    if (isTRUE(all(keys[[1]] >= 1800 & keys[[1]] <= 2200))) {
      stop(names(keys), " looks like years; give dates, name it year, or give times and values")
    }
    list(key = keys[[1]])
  } else {
    widths <- unique(nchar(trimws(as.character(keys[[1]]))))
    list(key = as_days(keys[[1]]), period = if (identical(widths, 4L)) "year" else if (identical(widths, 7L)) "month")
  }
  c(table, list(values = frame[!is_key]))
}

read_time_series <- function(series) {
  period <- c("1" = "year", "4" = "quarter", "12" = "month")[as.character(stats::frequency(series))]
  if (is.na(period)) stop("a time series must be yearly, quarterly or monthly; give others as a data frame with dates")
  list(
    key = month_start(round(12 * as.numeric(stats::time(series)))),
    period = unname(period),
    values = if (is.matrix(series)) as.data.frame(series) else list(cases = as.numeric(series))
  )
}
