\name{rubeola-package}
\alias{rubeola-package}
\alias{rubeola}
\docType{package}
\title{Requests, results and errors}
\description{
Start a server with the command \code{rubeola serve}, \code{\link{connect}} to it, and ask one of its questions:
\code{\link{simulate_model}}, \code{\link{compute_r0}}, \code{\link{fit_model}}, \code{\link{optimize_control}} or
\code{\link{sweep_model}}. Long studies can run as \link[=submit_jobs]{jobs}.
}
\section{Requests}{
A call takes a connection, a model, and the other fields of its request by name. Every field is described in the
files under \code{system.file("proto", package = "rubeola")}.
\itemize{
\item A model is a built-in model's name, a list such as \code{list(seasonal_seir = list(vaccine_coverage = 0.9))},
  or the \code{model} of a fit. A whole request, as a list or an 'RProtoBuf' message, may stand in its place.
\item A message is a named list, and several are a list of those or a data frame with a row for each.
  \code{NULL}, or \code{NA} in a data frame, leaves a field at its default.
\item Values by name are a named vector or list, and a matrix is a matrix.
\item A choice is its short name, such as \code{"poisson"}.
}
}
\section{Results}{
A simulation or a sweep is a data frame. Any other result is a list of the fields of its message, and
\code{as.data.frame} gives its main table. All have \code{print} and \link[=plot.rubeola_fit]{plot} methods.
\itemize{
\item Repeated messages are a data frame, in which an interval is two columns and anything deeper a list column.
  Fitted series and schedules are lists, and bands have a row for each time.
\item An unset number is \code{NA}, and an unset message \code{NULL}.
\item A result's warnings, and a search that did not converge, are signalled with class \code{rubeola_warning}.
}
}
\section{Errors}{
A failed call signals a \code{rubeola_error}, whose \code{code} is the name of its gRPC status. It never returns
part of an answer. Some have a further class:
\describe{
\item{\code{rubeola_invalid_request}}{The request was refused. \code{faults} is a data frame of each \code{field}
  and \code{problem}, and \code{field} is the first. Paths count from 0, as the server does.}
\item{\code{rubeola_unavailable}}{No server could take the call, even after retries.}
\item{\code{rubeola_cut_stream}}{An answer began but did not arrive whole.}
\item{\code{rubeola_deadline_exceeded}}{The call ran out of time.}
}
An interrupt, or an error in a callback, cancels the call on the server.
}
