# Turns messages into lists, vectors and data frames.

# Repeated messages are a data frame with a row for each, except these, which are too deep for one.
listed_types <- c("FittedSeries", "ModelDescription", "Schedule")

# These go back into requests, so they keep only what is set.
request_types <- c("Model", "JobRequest")

decode <- function(message, sparse = FALSE) {
  type <- sub("rubeola.v1.", "", message@type, fixed = TRUE)
  sparse <- sparse || type %in% request_types
  switch(type,
    Vector = message$values,
    Matrix = do.call(rbind, lapply(message$rows, decode)) %||% matrix(numeric(), 0, 0),
    Complex = complex(real = message$real, imaginary = message$imaginary),
    Interval = c(lower = message$lower, upper = message$upper),
    Trajectory = as_frame(c(list(time = message$times), series_columns(message$series))),
    {
      fields <- fields_of(type)
      if (sparse) fields <- Filter(function(field) message$has(field$name), fields)
      lapply(fields, function(field) decode_field(message, field, sparse))
    }
  )
}

decode_field <- function(message, field, sparse) {
  if (!field$repeated && (field$kind == "message" || !is.na(field$choice)) && !message$has(field$name)) {
    return(if (field$kind != "message") NA_real_)
  }
  value <- message[[field$name]]
  switch(field$kind,
    message = if (field$repeated) decode_items(value, field, sparse) else decode(value, sparse),
    enum = c(names(field$levels), as.character(value))[match(value, c(field$levels, value))],
    string = as_utf8(value),
    uint32 = as.double(value),
    value
  )
}

decode_items <- function(items, field, sparse) {
  if (field$type == "Series") {
    return(as_frame(series_columns(items)))
  }
  values <- lapply(items, decode, sparse = sparse && !field$map)
  if (field$map) {
    entries <- setNames(lapply(values, `[[`, "value"), vapply(values, `[[`, "", "key"))
    entries <- entries[order(names(entries), method = "radix")]
    if (fields_of(field$type)$value$kind == "double") vapply(entries, identity, 0) else entries
  } else if (sparse || field$type %in% listed_types) {
    values
  } else if (field$type == "Complex") {
    vapply(values, identity, 0i)
  } else if (field$type == "Band") {
    band_frame(values)
  } else {
    row_frame(values, field$type)
  }
}

series_columns <- function(series) {
  setNames(lapply(series, function(column) column$values), as_utf8(vapply(series, function(column) column$name, "")))
}

# Unlike data.frame(), this copies nothing and leaves names such as I[7] alone.
as_frame <- function(columns) {
  rows <- if (length(columns)) length(columns[[1]]) else 0L
  structure(columns, names = make.unique(as.character(names(columns))), class = "data.frame", row.names = c(NA, -rows))
}

# Returns a row for each decoded message. An interval is two columns, and anything deeper a list column.
row_frame <- function(rows, type) {
  as_frame(do.call(c, lapply(unname(fields_of(type)), function(field) {
    cells <- lapply(rows, `[[`, field$name)
    if (field$type == "Interval") {
      ends <- lapply(1:2, function(end) vapply(cells, function(cell) cell[[end]] %||% NA_real_, 0))
      return(setNames(ends, paste0(field$name, c("_lower", "_upper"))))
    }
    template <- switch(field$kind, double = 0, uint32 = 0, bool = NA, "")
    deep <- field$repeated || field$kind == "message"
    setNames(list(if (deep) cells else vapply(cells, identity, template)), field$name)
  })))
}

band_frame <- function(bands) {
  sizes <- vapply(bands, function(band) length(band$times), 0L)
  as_frame(list(
    output = rep(vapply(bands, `[[`, "", "output"), sizes),
    probability = rep(vapply(bands, `[[`, 0, "probability"), sizes),
    time = as.double(unlist(lapply(bands, `[[`, "times"))),
    value = as.double(unlist(lapply(bands, `[[`, "values")))
  ))
}
