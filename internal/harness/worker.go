package harness

import (
	"fmt"
	"os/exec"
	"strings"
	"time"
)

// Worker is a running `rubeola worker` that cannot outlive this process.
type Worker struct {
	*exec.Cmd
	Log
}

// StartWorker starts a worker on one core that logs each task, and returns once it is working.
func StartWorker(binary, database string) (*Worker, error) {
	w := &Worker{Cmd: Command(binary, "worker", "--database", database, "--exit-with-stdin", "--log-level", "debug")}
	w.Env, w.Stderr = append(w.Env, "GOMAXPROCS=1"), &w.Log
	if _, err := w.StdinPipe(); err != nil {
		return nil, err
	}
	if err := w.Start(); err != nil {
		return nil, err
	}
	if err := AwaitText(w.Log.String, "msg=working", Patience); err != nil {
		w.Kill()
		return nil, err
	}
	return w, nil
}

// Kill ends the worker without warning, if it still runs.
func (w *Worker) Kill() {
	_ = w.Process.Kill()
	_ = w.Wait()
}

// AwaitText waits until a log holds the text.
func AwaitText(log func() string, text string, patience time.Duration) error {
	for deadline := time.Now().Add(patience); !strings.Contains(log(), text); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			return fmt.Errorf("after %v the log still lacks %q:\n%s", patience, text, log())
		}
	}
	return nil
}
