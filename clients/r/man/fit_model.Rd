\name{fit_model}
\alias{fit_model}
\alias{print.rubeola_fit}
\alias{as.data.frame.rubeola_fit}
\alias{coef.rubeola_fit}
\alias{vcov.rubeola_fit}
\alias{fitted.rubeola_fit}
\alias{residuals.rubeola_fit}
\alias{logLik.rubeola_fit}
\title{What do my data say?}
\description{
Estimates parameters by maximum likelihood, with their uncertainty and a forecast.
}
\usage{
fit_model(connection, model, observations = NULL, estimate = NULL, ...,
          callback = NULL, timeout = NULL)
}
\arguments{
\item{connection}{From \code{\link{connect}}.}
\item{model}{A model or a whole request; see \link{rubeola-package}.}
\item{observations}{A data frame or a time series; a list with such \code{data} and any of \code{output},
  \code{noise}, \code{period}, \code{dates_mark} and the other fields of \code{Observations}; or a list of those.}
\item{estimate}{Names, or a data frame of \code{name}, \code{lower} and \code{upper}.}
\item{\dots}{\code{origin}, and other fields of \code{FitRequest}, such as \code{forecast} and \code{starts}.}
\item{callback}{A function that receives each report of progress: \code{stage}, \code{done}, \code{total} and \code{best}.}
\item{timeout}{Seconds that the call may take, in place of the connection's limit.}
}
\details{
A data frame has a column of dates, or \code{year} and \code{month}, or \code{year} alone, or \code{time} in model
time. Each other column is named after the output that it observes; a lone one with another name is \code{cases}.
\code{NA} is a missing count.

A count is dated at the end of its period, and time 0 is 1 January of the first year, so March is 3 in months.
\code{origin} gives another date, or \code{"first-period"}. A seasonal model starts at time 0 and any other with the
data, unless \code{start_time} is given. The length of a period comes from the dates, or from \code{period}:
day, week, fortnight, 4-weeks, month, quarter or year. A date is its period's first day, unless every date ends a
month or \code{dates_mark} is \code{"end"}.
}
\value{
A list with \code{status}, \code{estimates}, \code{r0}, \code{series}, and a \code{model} for other calls.
\code{as.data.frame} gives the data beside the fitted values and the forecast. \code{coef}, \code{vcov}, \code{fitted},
\code{residuals}, \code{logLik} and \code{AIC} work as usual.
}
\examples{
\dontrun{
cases <- ts(c(2245, 4719, 8702, 9766, 8578, 6152), start = 2014, frequency = 12)
fit <- fit_model(connect(), "waning_immunity", cases, c("transmission_rate", "initial.E"))
coef(fit)
}
}
