//go:build unix

// Package jobs tests jobs from outside the built binary, on SQLite and on PostgreSQL.
package jobs

import (
	"context"
	"os"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	rubeola "github.com/rubeola-project/rubeola/clients/go"
	_ "github.com/rubeola-project/rubeola/internal/cli" // so that a change to the binary voids go test's cached result
	"github.com/rubeola-project/rubeola/internal/harness"
	"github.com/rubeola-project/rubeola/internal/harness/postgres"
)

var (
	binary    string
	databases postgres.Shared
)

func TestMain(m *testing.M) {
	directory, err := os.MkdirTemp("", "rubeola-jobs")
	if err == nil {
		defer os.RemoveAll(directory)
		binary, err = harness.Build(directory)
	}
	if err != nil {
		panic(err)
	}
	defer databases.Close()
	m.Run()
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// server is a running binary with its clients.
type server struct {
	*harness.Server
	t      *testing.T
	ctx    context.Context
	conn   *grpc.ClientConn
	client *rubeola.Client
}

func serve(t *testing.T, flags ...string) *server {
	t.Helper()
	process, err := harness.Start(harness.Serve(binary, flags...))
	check(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 5*harness.Patience)
	s := &server{Server: process, t: t, ctx: ctx}
	t.Cleanup(func() {
		cancel()
		if s.Kill(); t.Failed() || strings.Contains(s.Logs(), postgres.Password) {
			t.Errorf("the server's log, which must not hold the password:\n%s", s.Logs())
		}
	})
	s.conn, err = s.Dial()
	check(t, err)
	s.client, err = rubeola.New(s.GRPC)
	check(t, err)
	t.Cleanup(func() { _, _ = s.conn.Close(), s.client.Close() })
	return s
}

func work(t *testing.T, database string) *harness.Worker {
	t.Helper()
	w, err := harness.StartWorker(binary, database)
	check(t, err)
	t.Cleanup(w.Kill)
	return w
}

func (s *server) submit(call harness.Call) string {
	s.t.Helper()
	id, err := call.Submit(s.ctx, s.client)
	check(s.t, err)
	return id
}

// wantDirectAnswer waits for a job, whose answer must equal the call's in every bit.
func (s *server) wantDirectAnswer(id string, call harness.Call) {
	s.t.Helper()
	got, err := harness.JobAnswer(s.ctx, s.client, id)
	check(s.t, err)
	want, err := call.GRPC(s.ctx, s.conn).Answer()
	check(s.t, err)
	if !proto.Equal(got, want) {
		s.t.Errorf("the job gave\n%.2000v\nbut %s gave\n%.2000v", got, call.Path(), want)
	}
}

// outcome is what a command printed, and its exit status.
type outcome struct {
	stdout, stderr string
	status         int
}

// run runs the binary against the server.
func (s *server) run(arguments ...string) outcome {
	s.t.Helper()
	var stdout, stderr strings.Builder
	command := harness.Command(binary, append(arguments, "--server", s.GRPC, "--timeout", "5m")...)
	command.Stdout, command.Stderr, command.Dir = &stdout, &stderr, "../.."
	if err := command.Run(); command.ProcessState == nil {
		s.t.Fatal(err)
	}
	return outcome{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

// output is run for a command that must succeed.
func (s *server) output(arguments ...string) string {
	s.t.Helper()
	got := s.run(arguments...)
	if got.status != 0 {
		s.t.Fatalf("%q gave %+v", arguments, got)
	}
	return got.stdout
}
