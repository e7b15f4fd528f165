# Fills messages from lists, vectors and data frames, and names every value that does not fit.

# Messages that may be written as the bare content of one field.
shorthand <- c(Vector = "values", Matrix = "rows", TimeGrid = "points", Unknown = "name", Burden = "output")

# Returns the message that `value` describes, or signals rubeola_invalid_request.
encode <- function(type, value, path = "") {
  fields <- problems <- character()
  fault <- function(field, problem) {
    fields <<- c(fields, if (nzchar(field)) field else "request")
    problems <<- c(problems, problem)
    NULL
  }
  message <- encode_message(type, value, path, fault)
  if (length(fields)) stop(invalid_request(fields, problems))
  message
}

join_path <- function(path, name) if (nzchar(path)) paste0(path, ".", name) else name

must_be <- function(expected, value) {
  shown <- if (is.object(value)) paste("a", class(value)[[1]]) else deparse(value, 40, nlines = 1, control = NULL)
  sprintf("must be %s, not %s", expected, shown)
}

is_named <- function(value) {
  (is.list(value) || is.atomic(value)) && (!length(value) || !is.null(names(value)) && all(nzchar(names(value))))
}

is_message <- function(value, type) inherits(value, "Message") && value@type == paste0("rubeola.v1.", type)

encode_message <- function(type, value, path, fault) {
  if (is_message(value, type)) {
    return(value)
  }
  message <- RProtoBuf::new(descriptor_of(type))
  value <- longhand(type, value)
  if (!is_named(value)) {
    fault(path, must_be("a named list", value))
    return(message)
  }
  fields <- fields_of(type)
  chosen <- list()
  for (i in seq_along(value)) {
    name <- names(value)[[i]]
    field <- fields[[name]]
    place <- join_path(path, name)
    if (is.null(field)) {
      fault(place, paste("unknown field;", suggest(name, names(fields))))
      next
    }
    # YAML reads `logistic_seir:` as NULL, and it still chooses the model.
    item <- value[[i]] %||% if (type == "Model" && !is.na(field$choice)) list()
    if (is.null(item)) next
    slot <- if (is.na(field$choice)) name else as.character(field$choice)
    if (!is.null(other <- chosen[[slot]])) {
      fault(place, if (other == name) "is given twice" else sprintf("cannot be given with %s; choose one", other))
      next
    }
    chosen[[slot]] <- name
    encoded <- encode_field(field, item, place, fault)
    if (isS4(encoded) || length(encoded)) message[[name]] <- encoded
  }
  message
}

longhand <- function(type, value) {
  if (type == "Model" && is_text(value)) {
    return(setNames(list(list()), value))
  }
  if (!type %in% names(shorthand)) {
    return(value)
  }
  field <- fields_of(type)[[shorthand[[type]]]]
  # The names on a row of a matrix are not fields, but those of a time grid are meant to be.
  has_fields <- any(names(value) %in% names(fields_of(type))) || type == "TimeGrid" && !is.null(names(value))
  bare <- !has_fields && (field$repeated || is_text(value))
  if (bare) setNames(list(value), field$name) else value
}

encode_field <- function(field, value, path, fault) {
  if (field$map) {
    encode_map(field, value, path, fault)
  } else if (field$kind == "message" && field$repeated) {
    items <- as_items(value, field$type)
    lapply(seq_along(items), function(i) encode_message(field$type, items[[i]], sprintf("%s[%d]", path, i - 1), fault))
  } else if (field$kind == "message") {
    encode_message(field$type, value, path, fault)
  } else {
    encode_scalars(field, value, path, fault)
  }
}

encode_map <- function(field, value, path, fault) {
  if (!is_named(value)) {
    return(fault(path, must_be("values by name", value)))
  }
  for (name in unique(names(value)[duplicated(names(value))])) fault(join_path(path, name), "is given twice")
  lapply(seq_along(value), function(i) {
    key <- names(value)[[i]]
    entry <- RProtoBuf::new(descriptor_of(field$type), key = to_utf8(key))
    encoded <- encode_field(fields_of(field$type)$value, value[[i]], join_path(path, key), fault)
    if (!is.null(encoded)) entry$value <- encoded
    entry
  })
}

# Splits the value of a repeated message field into one item for each message.
as_items <- function(value, type) {
  if (type == "Vector" && length(dim(value)) == 2) {
    rows <- as.matrix(value)
    lapply(seq_len(nrow(rows)), function(i) unname(rows[i, ]))
  } else if (is.data.frame(value)) {
    lapply(seq_len(nrow(value)), function(i) {
      Filter(function(cell) length(cell) != 1 || !is.na(cell), lapply(value, `[[`, i))
    })
  } else if (isS4(value) || is_one_message(value, type)) {
    list(value)
  } else {
    unname(as.list(value))
  }
}

# A named list is one message, unless it is only a list of lists with labels, as lapply() makes of split().
is_one_message <- function(value, type) {
  any(names(value) %in% names(fields_of(type))) || is_named(value) && !all(vapply(value, is.list, NA))
}

encode_scalars <- function(field, value, path, fault) {
  if (is.factor(value)) value <- as.character(value)
  if (field$repeated && is.list(value)) {
    return(encode_scalar_list(field, value, path, fault))
  }
  if (!is.atomic(value) || !field$repeated && length(value) != 1) {
    return(fault(path, must_be(if (field$repeated) "a vector" else "one value", value)))
  }
  if (field$kind == "enum") {
    return(encode_choice(field, value, path, fault))
  }
  check <- scalar_checks[[field$kind]]
  # NA is a missing observation, and a mistake anywhere else.
  fits <- check$fits(value) | (is.na(value) & grepl("observations\\[\\d+\\]\\.values", path))
  if (!all(fits)) {
    first <- which(!fits)[[1]]
    place <- if (field$repeated) sprintf("%s[%d]", path, first - 1) else path
    return(fault(place, must_be(check$expected, value[first])))
  }
  check$convert(value)
}

# Each item is checked alone, since unlist() would turn TRUE or a date into a number.
encode_scalar_list <- function(field, items, path, fault) {
  field$repeated <- FALSE
  unlist(lapply(seq_along(items), function(i) {
    encode_scalars(field, items[[i]] %||% NA, sprintf("%s[%d]", path, i - 1), fault)
  }))
}

scalar_checks <- list(
  double = list(
    expected = "a number",
    fits = function(x) is.numeric(x) & !is.na(x),
    convert = function(x) replace(as.double(x), is.na(x), NaN)
  ),
  uint32 = list(
    expected = "a whole number from 0 to 4294967295",
    fits = function(x) if (is.numeric(x)) !is.na(x) & x >= 0 & x < 2^32 & x == round(x) else FALSE,
    convert = as.double
  ),
  bool = list(expected = "TRUE or FALSE", fits = function(x) is.logical(x) & !is.na(x), convert = as.logical),
  # An expression or a group's name may be a bare number.
  string = list(
    expected = "text",
    fits = function(x) (is.character(x) || is.numeric(x)) & !is.na(x),
    convert = function(x) to_utf8(if (is.numeric(x)) vapply(x, format, "", digits = 15, scientific = 10) else x)
  )
)

# Text that is already UTF-8 stays as it is, since the C locale would spell its bytes out.
to_utf8 <- function(text) {
  text <- as.vector(text)
  ifelse(Encoding(text) == "unknown" & validUTF8(text), text, enc2utf8(text))
}

encode_choice <- function(field, value, path, fault) {
  if (is.numeric(value) && value %in% field$levels) {
    return(as.integer(value))
  }
  word <- sub(paste0("^", field$prefix), "", gsub("[- ]", "_", tolower(value)))
  if (!word %in% names(field$levels)) {
    return(fault(path, sprintf("unknown choice '%s'; %s", value, suggest(word, names(field$levels)[-1]))))
  }
  field$levels[[word]]
}

suggest <- function(word, choices) {
  distances <- utils::adist(tolower(word), choices)
  if (isTRUE(min(distances, Inf) <= max(2, nchar(word) / 3))) {
    sprintf("did you mean %s?", choices[[which.min(distances)]])
  } else {
    paste("expected one of", toString(choices))
  }
}
