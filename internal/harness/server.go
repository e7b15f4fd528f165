// Package harness runs the real binary on loopback and calls it, for the black-box, fuzz and load tests.
package harness

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

// Patience bounds every wait. It is long because it only has to tell a hang from a busy machine.
const Patience = time.Minute

// Build compiles the command into the directory and returns its path.
func Build(directory string) (string, error) {
	binary := filepath.Join(directory, "rubeola")
	build := exec.Command("go", "build", "-o", binary, "github.com/rubeola-project/rubeola/cmd/rubeola")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the command: %w\n%s", err, output)
	}
	return binary, nil
}

// Command returns a command that inherits no setting of Rubeola's or OpenTelemetry's, and no proxy.
func Command(program string, arguments ...string) *exec.Cmd {
	command := exec.Command(program, arguments...)
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(strings.ToUpper(variable), "=")
		return strings.HasPrefix(name, "RUBEOLA_") || strings.HasPrefix(name, "OTEL_") || strings.HasSuffix(name, "_PROXY")
	})
	return command
}

// Serve returns the command for a server on free loopback ports that cannot outlive this process.
func Serve(binary string, flags ...string) *exec.Cmd {
	return Command(binary, append([]string{
		"serve", "--grpc-address", "127.0.0.1:0", "--http-address", "127.0.0.1:0", "--exit-with-stdin"}, flags...)...)
}

// Server is a running `rubeola serve`.
type Server struct {
	GRPC    string `json:"grpc_address"`
	HTTP    string `json:"http_address"`
	Process *os.Process
	Stdin   io.Closer

	web    *http.Client
	logs   Log
	exited chan struct{}
	exit   error
}

// Start runs a command from Serve, and returns once its ports are open.
func Start(command *exec.Cmd) (s *Server, err error) {
	s = &Server{exited: make(chan struct{}), web: &http.Client{Transport: &http.Transport{}, Timeout: Patience}}
	command.Stderr = &s.logs
	if s.Stdin, err = command.StdinPipe(); err != nil {
		return nil, err
	}
	stdout, err := command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := command.Start(); err != nil {
		return nil, err
	}
	s.Process = command.Process
	err = json.NewDecoder(stdout).Decode(s)
	go func() {
		s.exit = command.Wait()
		close(s.exited)
	}()
	if err != nil {
		s.Kill()
		return nil, fmt.Errorf("the server gave no addresses: %w\n%s", err, s.Logs())
	}
	return s, nil
}

// Wait returns nil once the server has exited with status 0.
func (s *Server) Wait() error {
	select {
	case <-s.exited:
		return s.exit
	case <-time.After(Patience):
		return fmt.Errorf("the server is still running after %v", Patience)
	}
}

// Kill ends the server without warning, if it still runs.
func (s *Server) Kill() {
	_ = s.Process.Kill()
	<-s.exited
	s.web.CloseIdleConnections()
}

// Logs returns the server's standard error so far.
func (s *Server) Logs() string { return s.logs.String() }

// Dial connects to the gRPC port, in plain text unless an option says otherwise.
func (s *Server) Dial(options ...grpc.DialOption) (*grpc.ClientConn, error) {
	return grpc.NewClient("passthrough:///"+s.GRPC, append([]grpc.DialOption{
		grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy(),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32))}, options...)...)
}

// Metrics reads /metrics, from a server without TLS or tokens. A key is a series as it is written there.
func (s *Server) Metrics() (map[string]float64, error) {
	response, err := s.web.Get("http://" + s.HTTP + "/metrics")
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("/metrics gave %s", response.Status)
	}
	metrics := map[string]float64{}
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		line := lines.Text()
		if space := strings.LastIndexByte(line, ' '); space > 0 && line[0] != '#' {
			if metrics[line[:space]], err = strconv.ParseFloat(line[space+1:], 64); err != nil {
				return nil, err
			}
		}
	}
	return metrics, lines.Err()
}

// Await waits until a series has a value that satisfies the condition, and returns the metrics of that moment.
func (s *Server) Await(series string, condition func(float64) bool) (map[string]float64, error) {
	for deadline := time.Now().Add(Patience); ; time.Sleep(5 * time.Millisecond) {
		metrics, err := s.Metrics()
		if err != nil {
			return nil, err
		}
		value, found := metrics[series]
		if found && condition(value) {
			return metrics, nil
		}
		if time.Now().After(deadline) {
			return nil, fmt.Errorf("%s is still %v after %v", series, value, Patience)
		}
	}
}

// AwaitWork waits until the server has a call open and has since computed for that many seconds.
// It fails if the call ends first, which done reports.
func (s *Server) AwaitWork(seconds float64, done <-chan error) error {
	const processor = "process_cpu_seconds_total"
	start, err := s.Await("rubeola_open_calls", func(open float64) bool { return open > 0 || len(done) > 0 })
	if err == nil {
		_, err = s.Await(processor, func(used float64) bool { return used >= start[processor]+seconds || len(done) > 0 })
	}
	if len(done) > 0 {
		return errors.Join(errors.New("the call ended by itself"), <-done)
	}
	return err
}

// Is returns a condition for Await.
func Is(want float64) func(float64) bool { return func(value float64) bool { return value == want } }

// Log is a buffer that one goroutine may read while others write.
type Log struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (l *Log) Write(data []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.buffer.Write(data)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.buffer.String()
}
