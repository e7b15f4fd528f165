# Turns dates into model time, and back. A count is dated at the end of its reporting period.
#
# Periods are list(starts, ends, monthly, first_date), each from its start up to but not including its end. A clock
# is list(unit, origin, monthly), where monthly says that every calendar month is a twelfth of a year.

unit_days <- c(day = 1, week = 7, month = 365.25 / 12, year = 365.25)

# The reporting periods that have a name, as months and days.
period_lengths <- list(
  day = c(0, 1), week = c(0, 7), fortnight = c(0, 14), "4-weeks" = c(0, 28),
  month = c(1, 0), quarter = c(3, 0), year = c(12, 0)
)

month_of <- function(dates) {
  parts <- as.POSIXlt(dates)
  12 * (parts$year + 1900) + parts$mon
}

month_start <- function(months) as.Date(sprintf("%04.0f-%02.0f-01", months %/% 12, months %% 12 + 1), "%Y-%m-%d")

days_in <- function(months) as.numeric(month_start(months + 1) - month_start(months))

month_number <- function(dates) {
  months <- month_of(dates)
  months + as.numeric(dates - month_start(months)) / days_in(months)
}

# Returns the words in which a job keeps its calendar. The command and the Python client use the same.
clock_note <- function(clock) {
  sprintf("%ss from %sT00:00:00Z by %s", clock$unit, format(clock$origin), if (clock$monthly) "months" else "days")
}

clock_from_note <- function(note) {
  pattern <- "^(day|week|month|year)s from (\\d{4}-\\d\\d-\\d\\d)T00:00:00Z by (days|months)$"
  parts <- unlist(regmatches(note, regexec(pattern, note)))
  if (length(parts)) list(unit = parts[[2]], origin = as.Date(parts[[3]]), monthly = parts[[4]] == "months")
}

# How many calendar months make the clock's unit, or NA if it counts days.
clock_months <- function(clock) if (clock$monthly) unname(c(month = 1, year = 12)[clock$unit]) else NA

model_times <- function(clock, dates) {
  if (is.na(clock_months(clock))) {
    as.numeric(dates - clock$origin) / unit_days[[clock$unit]]
  } else {
    (month_number(dates) - month_number(clock$origin)) / clock_months(clock)
  }
}

# Returns the last day of the period that ends at each time.
last_days <- function(clock, times) {
  if (is.na(clock_months(clock))) {
    return(clock$origin + round(times * unit_days[[clock$unit]]) - 1)
  }
  number <- month_number(clock$origin) + times * clock_months(clock)
  month_start(floor(number)) + round(number %% 1 * days_in(floor(number))) - 1
}

# Returns 1 January of the year that holds the first date, or the middle of the first period if that is months.
first_year <- function(periods) {
  middle <- periods$starts[[1]] + as.numeric(periods$ends[[1]] - periods$starts[[1]]) %/% 2
  month_start(month_of(if (periods$monthly) middle else periods$first_date) %/% 12 * 12)
}

# Reads years, ISO dates or date objects as days.
as_days <- function(values) {
  text <- if (inherits(values, c("Date", "POSIXt"))) format(values, "%Y-%m-%d") else trimws(as.character(values))
  days <- as.Date(substr(paste0(text, "-01-01"), 1, 10), "%Y-%m-%d")
  bad <- !is.na(text) & (is.na(days) | !grepl("^\\d{4}(-\\d\\d(-\\d\\d([ T][0-9:.]+)?)?)?$", text))
  if (any(bad)) stop(sprintf("'%s' is not a date such as 2019, 2019-03 or 2019-03-31", text[bad][[1]]))
  days
}

# Finds the period that each date stands for. The dates are distinct and in order, and a gap among them never
# lengthens a period.
periods_of_dates <- function(dates, period, mark_end) {
  if (!is.null(period) && !(is_text(period) && period %in% names(period_lengths))) {
    stop("period ", must_be(paste("one of", toString(names(period_lengths))), period))
  }
  if (is.null(period) && length(dates) == 1) stop("one date does not show how long a reporting period is; give period")
  size <- if (is.null(period)) usual_length(dates) else period_lengths[[period]]
  monthly <- size[[1]] > 0
  spans <- if (monthly) month_of(dates) else dates
  count <- length(dates)
  # Dates closer than usual make a short period, not two that overlap.
  if (mark_end || monthly && end_months(dates)) {
    ends <- spans + 1
    starts <- ends - sum(size)
    starts[-1] <- pmax(starts[-1], ends[-count])
  } else {
    starts <- spans
    ends <- spans + sum(size)
    ends[-count] <- pmin(ends[-count], starts[-1])
  }
  if (any(starts >= ends)) stop(dates[starts >= ends][[1]], " shares its ", period, " with another date; check period")
  as_dates <- if (monthly) month_start else identity
  list(starts = as_dates(starts), ends = as_dates(ends), monthly = monthly, first_date = dates[[1]])
}

end_months <- function(dates) all(month_of(dates + 1) != month_of(dates))

# Finds months if the dates keep their place in the month, and otherwise the usual number of days.
usual_length <- function(dates) {
  spread <- diff(range(as.POSIXlt(dates)$mday))
  steps <- sort(diff(month_of(dates)))
  if (spread == 0 || end_months(dates)) {
    divisor <- function(a, b) if (b == 0) a else divisor(b, a %% b)
    return(c(Reduce(divisor, steps), 0))
  }
  gaps <- sort(diff(as.numeric(dates)))
  middle <- (length(gaps) + 1) %/% 2
  # Such as the last working day of each month, but not dates four weeks apart.
  if (all(length(dates) > 2, spread < 7, steps[c(1, middle)] == 1, any(gaps %% 28 != 0))) {
    return(c(1, 0))
  }
  usual <- gaps[[middle]]
  # Weeks, most of them absent.
  c(0, if (gaps[[1]] %% 7 == 0 && usual %% gaps[[1]] == 0) gaps[[1]] else usual)
}
