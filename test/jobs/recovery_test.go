//go:build unix

package jobs

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rubeola-project/rubeola/internal/harness"
)

// recoveryTime is the bound in docs/scaling.md on how long a dead worker's piece waits for another.
const recoveryTime = 30 * time.Second

const (
	beganPiece = "step=piece"
	rescued    = "a worker fell silent"
)

// lasting is a study of a few seconds, so that there are pieces to die in.
func lasting() harness.Call { return harness.Sweep(100_000, 0) }

func TestAWorkerKilledMidPieceLosesNothing(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		s := serve(t, "--database", database, "--job-workers", "0")
		doomed := work(t, database)
		id := s.submit(lasting())
		check(t, harness.AwaitText(doomed.Log.String, beganPiece, harness.Patience))
		doomed.Kill()

		heir := work(t, database)
		check(t, harness.AwaitText(heir.Log.String, rescued, recoveryTime))
		s.wantDirectAnswer(id, lasting())

		check(t, heir.Process.Signal(syscall.SIGTERM))
		check(t, heir.Wait())
	})
}

func TestARestartedServerFinishesItsJobs(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			databases.OnBoth(t, func(t *testing.T, database string) {
				flags := []string{"--database", database, "--job-workers", "1", "--log-level", "debug"}
				before := serve(t, flags...)
				id := before.submit(lasting())
				watched := make(chan error, 1)
				watching := make(chan struct{}, 1000)
				go func() {
					var last error
					for _, last = range before.client.WatchJob(before.ctx, id) {
						watching <- struct{}{}
					}
					watched <- last
				}()
				<-watching
				check(t, harness.AwaitText(before.Logs, beganPiece, harness.Patience))
				acknowledged := before.submit(harness.Fit(4, 0))
				check(t, before.Process.Signal(signal))
				if err := before.Wait(); signal == syscall.SIGTERM && (err != nil || strings.Contains(before.Logs(), "grace period is over")) {
					t.Error("the server did not stop cleanly:", err)
				}

				after := serve(t, append(flags, "--grpc-address", before.GRPC)...)
				if signal == syscall.SIGKILL {
					check(t, harness.AwaitText(after.Logs, rescued, recoveryTime))
				}
				check(t, <-watched)
				after.wantDirectAnswer(id, lasting())
				after.wantDirectAnswer(acknowledged, harness.Fit(4, 0))
				if signal == syscall.SIGTERM && strings.Contains(after.Logs(), rescued) {
					t.Error("the stopping server did not hand its piece back")
				}
			})
		})
	}
}
