\name{simulate_model}
\alias{simulate_model}
\alias{print.rubeola_simulation}
\alias{summary.rubeola_simulation}
\alias{[.rubeola_simulation}
\title{What will happen?}
\description{
Simulates a model, as differential equations or as random events.
}
\usage{
simulate_model(connection, model, times = NULL, ..., callback = NULL,
               collect = TRUE, timeout = NULL)
}
\arguments{
\item{connection}{From \code{\link{connect}}.}
\item{model}{A model or a whole request; see \link{rubeola-package}.}
\item{times}{The rows' times, or a list of \code{start}, \code{stop} and \code{step}.}
\item{\dots}{Other fields of \code{SimulateRequest}, such as \code{outputs} and \code{stochastic}.}
\item{callback}{A function that receives each chunk of rows, as a data frame, when it arrives.}
\item{collect}{\code{FALSE} drops each chunk after \code{callback}, so that memory stays constant.}
\item{timeout}{Seconds that the call may take, in place of the connection's limit.}
}
\value{
A data frame of \code{time}, \code{replicate} if the run is stochastic, and each output. A flow is its count since the
row before. \code{summary} gives the counts of steps, the campaigns and the statistics of an \code{ensemble}.
}
\examples{
\dontrun{
run <- simulate_model(connect(), "seasonal_seir", 0:48, outputs = c("I", "cases"))
plot(run)
}
}
