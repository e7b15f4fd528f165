\name{describe_model}
\alias{describe_model}
\alias{list_models}
\alias{print.rubeola_description}
\title{List and describe models}
\description{
Gives the built-in models, or one model's equations, parameters, outputs and initial state.
}
\usage{
list_models(connection, timeout = NULL)
describe_model(connection, model, timeout = NULL)
}
\arguments{
\item{connection}{From \code{\link{connect}}.}
\item{model}{A model or a whole request; see \link{rubeola-package}.}
\item{timeout}{Seconds that the call may take, in place of the connection's limit.}
}
\value{
\code{list_models} gives a data frame. \code{describe_model} gives a list with \code{equations}, \code{parameters},
\code{outputs}, \code{initial_state}, \code{time_unit} and \code{citation}.
}
\examples{
\dontrun{
describe_model(connect(), "seasonal_seir")$parameters
}
}
