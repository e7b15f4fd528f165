// Package postgres runs a throw-away PostgreSQL cluster on loopback, for tests and benchmarks.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/rubeola-project/rubeola/internal/harness"
)

// Password is in every URL, so that tests can look for it in logs.
const Password = "not-for-the-logs"

// ErrAbsent says that there is no PostgreSQL to start.
var ErrAbsent = errors.New("PostgreSQL is not installed: initdb is neither on the PATH nor in /usr/lib/postgresql/*/bin")

// Cluster is a PostgreSQL server with its default, durable settings.
type Cluster struct {
	programs, directory string
	port                int
	attributes          *syscall.SysProcAttr
	databases           atomic.Int32

	server *exec.Cmd
	exited chan struct{}
}

// New makes a cluster and starts it. Remove it when done.
func New() (*Cluster, error) {
	initdb, err := exec.LookPath("initdb")
	if debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); err != nil && len(debian) == 0 {
		return nil, ErrAbsent
	} else if err != nil {
		initdb = debian[len(debian)-1]
	}
	c := &Cluster{programs: filepath.Dir(initdb)}
	if c.directory, err = os.MkdirTemp("", "rubeola-postgres"); err != nil {
		return nil, err
	}
	if err := c.initialize(); err != nil {
		c.Remove()
		return nil, err
	}
	return c, nil
}

func (c *Cluster) initialize() (err error) {
	if c.attributes, err = processAttributes(c.directory); err != nil {
		return err
	}
	if output, err := c.command("initdb", "--no-sync", "--auth=trust", "--username=rubeola", "--encoding=UTF8", "--locale=C").CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w\n%s", err, output)
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	c.port = free.Addr().(*net.TCPAddr).Port
	if err := free.Close(); err != nil {
		return err
	}
	return c.Start()
}

func (c *Cluster) command(program string, arguments ...string) *exec.Cmd {
	command := exec.Command(filepath.Join(c.programs, program), append(arguments, "-D", c.directory)...)
	command.Dir, command.SysProcAttr = c.directory, c.attributes
	return command
}

// Start starts a stopped cluster, and returns once it takes connections.
func (c *Cluster) Start() error {
	var logs harness.Log
	server := c.command("postgres", "-h", "127.0.0.1", "-p", fmt.Sprint(c.port), "-k", "", "-N", "300")
	server.Stderr = &logs
	if err := server.Start(); err != nil {
		return err
	}
	exited := make(chan struct{})
	c.server, c.exited = server, exited
	go func() {
		_ = server.Wait()
		close(exited)
	}()
	for patience := time.After(harness.Patience); ; {
		select {
		case <-exited:
			return fmt.Errorf("postgres stopped:\n%s", logs.String())
		case <-patience:
			return fmt.Errorf("postgres does not answer:\n%s", logs.String())
		case <-time.After(50 * time.Millisecond):
			if c.exec("SELECT 1") == nil {
				return nil
			}
		}
	}
}

// Crash stops the server without a checkpoint, so that Start has to recover from the log.
func (c *Cluster) Crash() {
	if c.server != nil {
		_ = c.server.Process.Signal(syscall.SIGQUIT)
		<-c.exited
	}
}

// Remove stops the cluster and deletes its files.
func (c *Cluster) Remove() {
	c.Crash()
	_ = os.RemoveAll(c.directory)
}

// NewDatabase returns the URL of an empty database.
func (c *Cluster) NewDatabase() (string, error) {
	name := fmt.Sprint("jobs", c.databases.Add(1))
	return c.url(name), c.exec("CREATE DATABASE " + name)
}

func (c *Cluster) url(database string) string {
	return fmt.Sprintf("postgres://rubeola:%s@127.0.0.1:%d/%s?sslmode=disable", Password, c.port, database)
}

func (c *Cluster) exec(statement string) error {
	ctx, cancel := context.WithTimeout(context.Background(), harness.Patience)
	defer cancel()
	conn, err := pgx.Connect(ctx, c.url("postgres"))
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, statement)
	return err
}

// Require ends a test whose cluster did not start. It skips the test if PostgreSQL is not installed,
// unless REQUIRE_POSTGRES is 1.
func Require(t *testing.T, err error) {
	t.Helper()
	if errors.Is(err, ErrAbsent) && os.Getenv("REQUIRE_POSTGRES") != "1" {
		t.Skip(err)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// Shared is one cluster for a package's tests, started when the first needs it. Close it in TestMain.
type Shared struct {
	once    sync.Once
	cluster *Cluster
	err     error
}

// OnBoth runs a test in parallel on an empty SQLite database and an empty PostgreSQL one.
func (s *Shared) OnBoth(t *testing.T, test func(t *testing.T, database string)) {
	t.Parallel()
	t.Run("SQLite", func(t *testing.T) {
		t.Parallel()
		test(t, filepath.Join(t.TempDir(), "jobs #1 100%?.db"))
	})
	t.Run("PostgreSQL", func(t *testing.T) {
		t.Parallel()
		s.once.Do(func() { s.cluster, s.err = New() })
		Require(t, s.err)
		database, err := s.cluster.NewDatabase()
		Require(t, err)
		test(t, database)
	})
}

// Close removes the cluster, or says that tests went without one.
func (s *Shared) Close() {
	if s.cluster != nil {
		s.cluster.Remove()
	} else if errors.Is(s.err, ErrAbsent) {
		fmt.Println("The PostgreSQL tests did not run.", s.err)
	}
}
