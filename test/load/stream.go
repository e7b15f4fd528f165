package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

const (
	streamRows      = 10_000_000
	streamMegabytes = 100 // the most that the server may hold
)

// reader is a way to take the stream.
type reader struct {
	name    string
	http    bool
	outputs []string
	// After each million rows, the first among them, the reader stops for this long.
	pause time.Duration
}

func measureStreams() error {
	heading("Reader", "Columns", "Rows", "Seconds", "Server's peak MB")
	return errors.Join(
		reader{name: "gRPC, fast"}.measure(),
		reader{name: "gRPC, slow", pause: 2 * time.Second}.measure(),
		reader{name: "HTTP, slow", http: true, outputs: []string{"cases"}, pause: 2 * time.Second}.measure(),
	)
}

func (r reader) measure() error {
	s, err := serve()
	if err != nil {
		return err
	}
	defer s.Kill()
	conn, err := s.Dial()
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	defer cancel()

	call := harness.Rows(streamRows)
	call.Request.(*pb.SimulateRequest).Outputs = r.outputs
	start := time.Now()
	var next harness.Stream
	if r.http {
		next = call.HTTP(ctx, &http.Client{Transport: &http.Transport{}}, "http://"+s.HTTP)
	} else {
		next = call.GRPC(ctx, conn)
	}
	var rows, columns, nextPause int
	var summary *pb.SimulationSummary
	for {
		message, err := next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		chunk := message.(*pb.SimulateResponse)
		rows, columns, summary = rows+len(chunk.GetTimes()), max(columns, 1+len(chunk.GetSeries())), chunk.GetSummary()
		if rows >= nextPause {
			time.Sleep(r.pause)
			nextPause += 1_000_000
		}
	}
	peak, err := harness.PeakMegabytes(s.Process.Pid)
	if err != nil {
		return err
	}
	fmt.Printf("| %s | %d | %d | %.1f | %.0f |\n", r.name, columns, rows, time.Since(start).Seconds(), peak)
	if rows != streamRows || summary.GetRows() != streamRows || peak >= streamMegabytes {
		return fmt.Errorf("%s: want %d rows and a summary, in under %d MB", r.name, streamRows, streamMegabytes)
	}
	return nil
}
