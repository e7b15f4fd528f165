# The calls of ModelService.

list_models <- function(connection, timeout = NULL) {
  response <- rpc(connection, "ModelService/ListModels", encode("ListModelsRequest", list()), timeout)
  models <- decode(response)$models
  columns <- c("name", "summary", "time_unit", "citation")
  as_frame(lapply(setNames(nm = columns), function(column) vapply(models, `[[`, "", column)))
}

describe_model <- function(connection, model, timeout = NULL) {
  response <- rpc(connection, "ModelService/DescribeModel", build("DescribeModel", model), timeout)
  structure(decode(response$description), class = "rubeola_description")
}

compute_r0 <- function(connection, model, ..., timeout = NULL) {
  new_result(rpc(connection, "ModelService/ComputeR0", build("ComputeR0", model, list(...)), timeout), "r0")
}

find_equilibria <- function(connection, model, ..., timeout = NULL) {
  request <- build("FindEquilibria", model, list(...))
  clock <- clock_of(connection, request$model, timeout)
  new_result(rpc(connection, "ModelService/FindEquilibria", request, timeout), "equilibria", clock)
}

find_thresholds <- function(connection, model, parameters = NULL, ..., timeout = NULL) {
  request <- build("FindThresholds", model, list(parameters = parameters, ...))
  result <- new_result(rpc(connection, "ModelService/FindThresholds", request, timeout), "thresholds")
  structure(result, parameters = as_utf8(request$parameters))
}

simulate_model <- function(connection, model, times = NULL, ..., callback = NULL, collect = TRUE, timeout = NULL) {
  request <- build("Simulate", model, list(times = times, ...))
  run_stream(connection, "Simulate", request, "simulation", callback, collect, timeout)
}

fit_model <- function(connection, model, observations = NULL, estimate = NULL, ..., callback = NULL, timeout = NULL) {
  fields <- gather("FitRequest", model, list(observations = observations, estimate = estimate, ...))
  fit <- build_fit(connection, fields, timeout)
  run_stream(connection, "Fit", fit$request, "fit", callback, TRUE, timeout, fit$clock)
}

optimize_control <- function(connection, model, times = NULL, ..., callback = NULL, timeout = NULL) {
  request <- build("OptimizeControl", model, list(times = times, ...))
  run_stream(connection, "OptimizeControl", request, "control", callback, TRUE, timeout)
}

sweep_model <- function(connection, model, ..., callback = NULL, collect = TRUE, timeout = NULL) {
  run_stream(connection, "Sweep", build("Sweep", model, list(...)), "sweep", callback, collect, timeout)
}

run_stream <- function(connection, method, request, kind, callback, collect, timeout, clock = NULL) {
  clock <- clock %||% clock_of(connection, request$model, timeout)
  with_progress(connection, function(show) {
    reader <- new_reader(kind, callback, collect, show)
    last <- rpc(connection, paste0("ModelService/", method), request, timeout, reader$is_last, reader$receive)
    reader$answer(last, clock)
  })
}

# Returns a request's fields. `first` is its model, or a whole request that the other fields amend.
gather <- function(type, first, fields) {
  if (is_message(first, type)) first <- decode(first, sparse = TRUE)
  given <- if (is.list(first) && "model" %in% names(first)) first else list(model = first)
  fields <- Filter(Negate(is.null), fields)
  if (!is_named(fields)) stop("the further fields of a request must be named", call. = FALSE)
  c(given[!names(given) %in% names(fields)], fields)
}

build <- function(method, first, fields = list()) {
  type <- paste0(method, "Request")
  encode(type, gather(type, first, fields))
}

build_fit <- function(connection, fields, timeout, path = "") {
  describe <- function() {
    tryCatch(
      describe_model(connection, list(model = fields[["model"]] %||% list()), timeout),
      rubeola_invalid_request = function(e) stop(invalid_request(join_path(path, e$faults$field), e$faults$problem))
    )
  }
  resolved <- resolve_observations(fields, describe, path)
  list(request = encode("FitRequest", resolved$fields, path), clock = resolved$clock)
}

# Returns the model's unit of time, for the axes of plots.
clock_of <- function(connection, model, timeout) {
  check_connection(connection)
  kinds <- Filter(function(field) !is.na(field$choice) && model$has(field$name), fields_of("Model"))
  kind <- c(names(kinds), "custom")[[1]]
  state <- connection$state
  if (kind == "custom") {
    unit <- decode_field(model$custom, fields_of("CustomModel")$time_unit, FALSE)
  } else {
    unit <- state$units[[kind]] <- state$units[[kind]] %||% describe_model(connection, kind, timeout)$time_unit
  }
  list(unit = if (unit != "unspecified") unit)
}
