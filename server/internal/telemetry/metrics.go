// Package telemetry holds the server's Prometheus metrics and OpenTelemetry traces. Neither carries
// anything from a request but the method's name.
package telemetry

import (
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/genproto/googleapis/rpc/code"
	"google.golang.org/grpc/codes"

	"github.com/rubeola-project/rubeola/server/internal/admission"
)

// Timing says where a call's time went. What is left of Total went on receiving and sending.
type Timing struct {
	Total, Queued, Computing time.Duration
}

// Metrics are the measurements of one server.
type Metrics struct {
	gate                     *admission.Gate
	calls, refusals          *prometheus.CounterVec
	total, queued, computing *prometheus.HistogramVec
	Panics, Stalls           prometheus.Counter
}

// NewMetrics returns metrics that also report the gate's load.
func NewMetrics(gate *admission.Gate) *Metrics {
	buckets := []float64{.0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60, 300, 1800}
	histogram := func(name, help string) *prometheus.HistogramVec {
		return prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}, []string{"method"})
	}
	return &Metrics{
		gate: gate,
		calls: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "rubeola_calls_total", Help: "Finished calls on both ports, by status."}, []string{"method", "code"}),
		refusals: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "rubeola_http_refusals_total", Help: "HTTP requests refused before they became calls."}, []string{"status"}),
		total:     histogram("rubeola_call_seconds", "Time from a call's arrival to its status."),
		queued:    histogram("rubeola_queue_seconds", "Time that an admitted call waited for a worker."),
		computing: histogram("rubeola_compute_seconds", "Time that an admitted call computed, without queueing or sending."),
		Panics: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "rubeola_panics_total", Help: "Calls that failed on a bug in the server."}),
		Stalls: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "rubeola_stalled_streams_total", Help: "Streams ended because their client stopped reading."}),
	}
}

// Handler serves the metrics, with those of the Go runtime and the process.
func (m *Metrics) Handler() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.calls, m.refusals, m.total, m.queued, m.computing, m.Panics, m.Stalls,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	gauge := func(name, help string, labels prometheus.Labels, value func() int) {
		registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: labels},
			func() float64 { return float64(value()) }))
	}
	gauge("rubeola_open_calls", "Calls computing, queued or waiting for their reader.", nil, m.gate.Open)
	for _, lane := range []admission.Lane{admission.Quick, admission.Long, admission.Overtime} {
		labels := prometheus.Labels{"lane": lane.String()}
		gauge("rubeola_busy_workers", "Workers that hold a call.", labels, func() int {
			busy, _ := m.gate.Load(lane)
			return busy
		})
		if lane != admission.Overtime {
			gauge("rubeola_queue_depth", "Calls waiting for a worker.", labels, func() int {
				_, queued := m.gate.Load(lane)
				return queued
			})
		}
	}
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// RefusedHTTP counts a request that the HTTP port turned away by itself.
func (m *Metrics) RefusedHTTP(status string) { m.refusals.WithLabelValues(status).Inc() }

// Method returns a function that records one finished call. It finds its series once, on first use.
func (m *Metrics) Method(name string) func(status codes.Code, timing Timing, admitted bool) {
	var (
		once                     sync.Once
		succeeded                prometheus.Counter
		total, queued, computing prometheus.Observer
	)
	return func(status codes.Code, timing Timing, admitted bool) {
		once.Do(func() {
			succeeded = m.calls.WithLabelValues(name, CodeName(codes.OK))
			total, queued, computing = m.total.WithLabelValues(name), m.queued.WithLabelValues(name), m.computing.WithLabelValues(name)
		})
		if status == codes.OK {
			succeeded.Inc()
		} else {
			m.calls.WithLabelValues(name, CodeName(status)).Inc()
		}
		total.Observe(timing.Total.Seconds())
		if admitted {
			queued.Observe(timing.Queued.Seconds())
			computing.Observe(timing.Computing.Seconds())
		}
	}
}

// CodeName spells a status as the gRPC specification does, such as INVALID_ARGUMENT.
func CodeName(status codes.Code) string { return code.Code(status).String() }
