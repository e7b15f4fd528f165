// Command driver times Rubeola for the benchmark. It reads a job as JSON, and writes the times and the
// answer, whose accuracy the caller judges.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/server"
)

// job is one measurement. Each kind of work reads the fields that it needs.
type job struct {
	Work string
	// Way is engine, interpreter, grpc or, for the trajectory, handwritten.
	Way       string
	Repeats   int
	Tolerance *float64
	Months    float64
	Degrees   int
	Starts    int
	Factors   map[string][]float64
	Counts    []float64
	Bounds    []bound
}

type bound struct {
	Name         string
	Lower, Upper float64
}

type answer struct {
	// First is the time of the first call, which compiles the model.
	First   float64   `json:"first"`
	Seconds []float64 `json:"seconds"`
	Values  []float64 `json:"values"`
}

// call does the work once.
type call func(ctx context.Context) ([]float64, error)

// work is the same request in the engine's terms and in the API's.
type work struct {
	direct func(j job, env engine.Env) call
	remote func(j job, client *rubeola.Client) call
}

var works = map[string]work{
	"trajectory": {directTrajectory, remoteTrajectory},
	"custom":     {directCustom, remoteCustom},
	"sweep":      {directSweep, remoteSweep},
	"fit":        {directFit, remoteFit},
	"control":    {directControl, remoteControl},
}

func main() {
	if err := run(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "driver:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	var j job
	if err := json.NewDecoder(os.Stdin).Decode(&j); err != nil {
		return err
	}
	w, known := works[j.Work]
	switch {
	case !known:
		return fmt.Errorf("unknown work %q", j.Work)
	case j.Way == "handwritten":
		return measure(ctx, handwrittenTrajectory(j), j.Repeats)
	case j.Way != "grpc":
		return measure(ctx, w.direct(j, engine.Env{Interpret: j.Way == "interpreter"}), j.Repeats)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	s, err := server.New(server.Config{})
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	served := make(chan error, 1)
	go func() { served <- s.Serve(ctx, listener, nil) }()
	client, err := rubeola.New(listener.Addr().String())
	if err == nil {
		err = errors.Join(measure(ctx, w.remote(j, client), j.Repeats), client.Close())
	}
	stop()
	return errors.Join(err, <-served)
}

// measure times batches of calls that are long enough for the clock.
func measure(ctx context.Context, do call, repeats int) error {
	const batch = 50 * time.Millisecond
	began := time.Now()
	values, err := do(ctx)
	a := answer{First: time.Since(began).Seconds(), Values: values, Seconds: []float64{}}
	for len(a.Seconds) < repeats && err == nil {
		calls := 0.0
		for began = time.Now(); time.Since(began) < batch && err == nil; calls++ {
			_, err = do(ctx)
		}
		a.Seconds = append(a.Seconds, time.Since(began).Seconds()/calls)
	}
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(a)
}
