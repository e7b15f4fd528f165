\name{sweep_model}
\alias{sweep_model}
\alias{print.rubeola_sweep}
\alias{summary.rubeola_sweep}
\alias{[.rubeola_sweep}
\title{What matters most?}
\description{
Takes measures of a model over many parameter values.
}
\usage{
sweep_model(connection, model, ..., callback = NULL, collect = TRUE,
            timeout = NULL)
}
\arguments{
\item{connection}{From \code{\link{connect}}.}
\item{model}{A model or a whole request; see \link{rubeola-package}.}
\item{\dots}{Other fields of \code{SweepRequest}, such as \code{factors}, \code{design} and \code{measures}, which are required.}
\item{callback}{A function that receives each chunk of samples, as a data frame, when it arrives.}
\item{collect}{\code{FALSE} drops each chunk after \code{callback}, so that memory stays constant.}
\item{timeout}{Seconds that the call may take, in place of the connection's limit.}
}
\value{
A data frame of \code{sample}, each factor and each measure. \code{summary} gives the failures and the statistics
of the \code{measures}, with their \code{prcc} and \code{sobol_indices}.
}
\examples{
\dontrun{
plot(sweep_model(connect(), "seasonal_seir",
  design = "grid", measures = list(kind = "r0"),
  factors = list(name = "vaccine_coverage", upper = 0.95, points = 20)
))
}
}
