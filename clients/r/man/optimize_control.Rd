\name{optimize_control}
\alias{optimize_control}
\alias{print.rubeola_control}
\alias{as.data.frame.rubeola_control}
\title{What should we do?}
\description{
Finds the controls that minimise the burden of disease plus their own cost.
}
\usage{
optimize_control(connection, model, times = NULL, ..., callback = NULL,
                 timeout = NULL)
}
\arguments{
\item{connection}{From \code{\link{connect}}.}
\item{model}{A model or a whole request; see \link{rubeola-package}.}
\item{times}{The horizon and the reported times, as in \code{\link{simulate_model}}.}
\item{\dots}{Other fields of \code{OptimizeControlRequest}, such as \code{burden} and \code{controls}, which are required.}
\item{callback}{A function that receives each report of progress.}
\item{timeout}{Seconds that the call may take, in place of the connection's limit.}
}
\value{
A list with \code{status}, \code{objective}, \code{objective_without_control}, and \code{schedules}, which a model
accepts as its own. \code{as.data.frame} gives the controls and the outputs under them, by time.
}
\examples{
\dontrun{
plan <- optimize_control(connect(), "waning_immunity", list(stop = 48, step = 0.25),
  burden = "I", controls = list(parameter = "contact_reduction", upper = 0.2, weight = 20)
)
plot(plan)
}
}
