package jobs

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/rubeola-project/rubeola/internal/harness/postgres"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// large is enough units for a result of several blocks.
const large = 3_000_000

const quickBeat = 100 * time.Millisecond

func TestPiecesCoverAStudyAndSuitItsCost(t *testing.T) {
	for _, c := range []struct {
		units        int
		each         time.Duration
		probed, size int
	}{
		{1, time.Hour, 1, 0},
		{32, time.Millisecond, 32, 0},
		{1000, time.Millisecond, 128, 872},
		{1_000_000, time.Millisecond, 128, 1000},
		{4, time.Hour, 0, 1},
		{10 * maxPieces, time.Hour, 0, 10},
		{large, 0, pieceBytes / 8, pieceBytes / 4},
	} {
		synctest.Test(t, func(t *testing.T) {
			study := counting{c.units, &lab{beforeRun: func(ctx context.Context, s span) error {
				select {
				case <-time.After(time.Duration(s.count) * c.each):
					return nil
				case <-ctx.Done():
					return ctx.Err()
				}
			}}}
			done, rest, err := probe(t.Context(), study, time.Second)
			next, size := 0, 0
			follow := func(s span) {
				if s.first != next || s.count < 1 {
					t.Errorf("%+v: %+v follows unit %d", c, s, next)
				}
				next += s.count
			}
			for _, p := range done {
				follow(p.span)
			}
			probed := next
			for _, s := range rest {
				follow(s)
				size = max(size, s.count)
			}
			if err != nil || next != c.units || probed != c.probed || size != c.size {
				t.Errorf("%+v: covered %d, probed %d, size %d, error %v", c, next, probed, size, err)
			}
		})
	}
}

func TestWorkersShareJobsAndComputeEachUnitOnce(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		// Each process holds a piece until both have one.
		labs, gates := []*lab{{}, {}}, []gate{newGate(), newGate()}
		var q *Queue
		for i, l := range labs {
			l.beforeRun = func(ctx context.Context, s span) error {
				if s.first < 2 {
					return nil
				}
				return gates[i].enter(ctx)
			}
			q = open(t, l, Config{Database: database, Workers: 3})
		}
		units := []uint32{20, 1, 2, 7}
		batch, err := q.SubmitJobs(t.Context(), counts(units...))
		wantCode(t, err, codes.OK)
		receive(t, gates[0].entered)
		receive(t, gates[1].entered)
		close(gates[0].open)
		close(gates[1].open)
		for i, job := range batch.GetJobs() {
			wantCount(t, q, job.GetId(), int(units[i]))
		}
		if n, left := labs[0].computed.Load()+labs[1].computed.Load(), rows(t, q, "rubeola_piece", "rubeola_task"); n != 30 || left > 0 {
			t.Errorf("%d units were computed, want 30; %d pieces and tasks remain", n, left)
		}
	})
}

func TestAStudysErrorFailsItsJobAlone(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		q := open(t, &lab{
			beforeRun: func(_ context.Context, s span) error {
				if s.first == 8 {
					return status.Error(codes.FailedPrecondition, "it blew up at \x00\xff")
				}
				return nil
			},
			afterSend: func(_ context.Context, sent int) error {
				if sent == 5 {
					panic("in the merge")
				}
				return nil
			},
		}, Config{Database: database, Workers: 2})
		for units, code := range map[uint32]codes.Code{20: codes.FailedPrecondition, 6: codes.Internal} {
			job := wait(t, q, submit(t, q, units))
			if job.GetState() != pb.JobState_JOB_STATE_FAILED || job.GetFailure().GetCode() != uint32(code) || job.GetFailure().GetMessage() == "" {
				t.Error(job)
			}
			wantNoResult(t, q, job.GetId(), code)
		}
		wantCount(t, q, submit(t, q, 4), 4)
	})
}

func TestAStoppedWorkerHandsItsPieceBack(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		held, second := newGate(), &lab{}
		q := open(t, &lab{beforeRun: held.at(10)}, Config{Database: database, Workers: 1})
		id := submit(t, q, 30)
		receive(t, held.entered)
		q.Close()
		// With so slow a beat, no rescue can be what finishes the job.
		wantCount(t, open(t, second, Config{Database: database, Workers: 1, beat: time.Hour}), id, 30)
		if n := second.computed.Load(); n != 20 {
			t.Errorf("the second worker computed %d units, want the 20 that remained", n)
		}
	})
}

func TestAnInterruptedMergeShowsNothingAndStartsAgain(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		held := newGate()
		q := open(t, &lab{afterSend: func(ctx context.Context, sent int) error {
			if sent == large {
				return held.enter(ctx)
			}
			return nil
		}}, Config{Database: database, Workers: 1, pieceTime: time.Hour})
		id := submit(t, q, large)
		receive(t, held.entered)
		if n := rows(t, q, "rubeola_result"); n == 0 || get(t, q, id).GetProgress().GetStage() != "merging" {
			t.Fatalf("%d blocks are written, and the job is %v", n, get(t, q, id))
		}
		wantNoResult(t, q, id, codes.FailedPrecondition)
		q.Close()

		q = open(t, &lab{}, Config{Database: database, Workers: 1})
		wantCount(t, q, id, large)
		execute(t, q, "DELETE FROM rubeola_result WHERE block = 1")
		if _, whole, err := read(t.Context(), q, id); whole || status.Code(err) != codes.DataLoss {
			t.Errorf("with a block gone, whole is %v and the error %v", whole, err)
		}
	})
}

func TestALostPieceFailsTheJob(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		held := newGate()
		q := open(t, &lab{beforeRun: held.at(9)}, Config{Database: database, Workers: 1})
		id := submit(t, q, 10)
		receive(t, held.entered)
		execute(t, q, "DELETE FROM rubeola_piece WHERE first_unit = 4")
		close(held.open)
		wait(t, q, id)
		wantNoResult(t, q, id, codes.DataLoss)
	})
}

func TestASilentWorkerLosesItsPieceAndCannotStoreItLater(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		frozen, held := newGate(), newGate()
		// It never beats, ignores being told to stop, and would then store a wrong answer.
		zombie := &lab{}
		zombie.beforeRun = func(_ context.Context, s span) error {
			if s.first == 9 {
				zombie.offset = 1000
				return frozen.enter(t.Context())
			}
			return nil
		}
		silent := open(t, zombie, Config{Database: database, Workers: 1, beat: time.Hour})
		id := submit(t, silent, 10)
		receive(t, frozen.entered)
		q := open(t, &lab{beforeRun: held.at(9)}, Config{Database: database, Workers: 1, beat: quickBeat})
		receive(t, held.entered)
		close(frozen.open)
		eventually(t, "the silent worker to leave its piece", func() bool {
			return zombie.computed.Load() == 10 && rows(t, q, "river_job WHERE kind = 'rubeola_task' AND state = 'running'") == 1
		})
		silent.Close()
		close(held.open)
		wantCount(t, q, id, 10)
	})
}

func TestAStaleAttemptChangesNothing(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		// The task goes without any word to its worker, as when a notice is lost.
		held := newGate()
		l := &lab{beforeRun: held.at(2)}
		q := open(t, l, Config{Database: database, Workers: 1, beat: time.Hour})
		id := submit(t, q, 3)
		receive(t, held.entered)
		execute(t, q, "DELETE FROM rubeola_task")
		close(held.open)
		wantCount(t, q, submit(t, q, 1), 1)
		if job := get(t, q, id); l.computed.Load() != 4 || job.GetProgress().GetDone() != 2 || rows(t, q, "rubeola_piece") != 2 {
			t.Error(l.computed.Load(), job)
		}
	})
}

func TestALongPieceThatBeatsIsLeftAlone(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		held := newGate()
		q := open(t, &lab{beforeRun: held.at(0)}, Config{Database: database, Workers: 2, beat: 3 * quickBeat})
		id := submit(t, q, 1)
		eventually(t, "many beats", func() bool { return rows(t, q, fmt.Sprint("rubeola_task WHERE beats > ", 2*missedBeats)) == 1 })
		close(held.open)
		if wantCount(t, q, id, 1); len(held.entered) != 1 {
			t.Errorf("the piece was begun %d times", len(held.entered))
		}
	})
}

func TestAPieceThatKillsEveryWorkerFailsItsJob(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		held := newGate()
		q := open(t, &lab{beforeRun: held.at(0)}, Config{Database: database, Workers: 1, beat: time.Hour})
		id := submit(t, q, 1)
		var seen map[pulse]int
		for range maxLosses {
			receive(t, held.entered)
			for range missedBeats + 1 {
				var err error
				if seen, err = q.inspect(seen); err != nil {
					t.Fatal(err)
				}
			}
		}
		wantNoResult(t, q, id, codes.Aborted)
	})
}

// fill makes the database refuse to grow, with the error of a full disk, until free is called.
func fill(t *testing.T, q *Queue) (free func()) {
	if q.db.isSQLite() {
		execute(t, q, "PRAGMA max_page_count = 1") // which means its present size
		return func() { execute(t, q, "PRAGMA max_page_count = 1000000") }
	}
	execute(t, q, `CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
		CREATE TRIGGER full_disk BEFORE INSERT ON rubeola_piece EXECUTE FUNCTION full_disk();
		CREATE TRIGGER full_disk BEFORE INSERT ON rubeola_request EXECUTE FUNCTION full_disk()`)
	return func() {
		execute(t, q, "DROP FUNCTION full_disk CASCADE")
	}
}

func TestAFullDiskRefusesNewJobsAndDelaysOldOnes(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		held := newGate()
		l := &lab{beforeRun: held.at(large - 1)}
		q := open(t, l, Config{Database: database, Workers: 1, pieceTime: time.Hour})
		id := submit(t, q, large)
		receive(t, held.entered)
		free := fill(t, q)
		close(held.open)

		request := counts(1)
		request.Jobs[0].Annotations = map[string]string{"padding": strings.Repeat("x", 1<<20)}
		_, err := q.SubmitJobs(t.Context(), request)
		wantCode(t, err, codes.ResourceExhausted)
		eventually(t, "word of the delay", func() bool { return strings.Contains(get(t, q, id).GetDelay(), "disk is full") })
		wantNoResult(t, q, id, codes.FailedPrecondition)

		free()
		wantCount(t, q, id, large)
		if jobs, computed := rows(t, q, "rubeola_job"), l.computed.Load(); jobs != 1 || computed != large {
			t.Errorf("there are %d jobs, and %d units were computed", jobs, computed)
		}
	})
}

func TestJobsSurviveACrashOfPostgreSQL(t *testing.T) {
	t.Parallel()
	cluster, err := postgres.New()
	postgres.Require(t, err)
	t.Cleanup(cluster.Remove)
	database, err := cluster.NewDatabase()
	postgres.Require(t, err)
	held := newGate()
	l := &lab{beforeRun: held.at(10)}
	q := open(t, l, Config{Database: database, Workers: 1})
	running := submit(t, q, 30)
	receive(t, held.entered)
	queued := submit(t, q, 5)

	cluster.Crash()
	close(held.open)
	_, submitErr := q.SubmitJobs(t.Context(), counts(1))
	_, _, readErr := read(t.Context(), q, running)
	_, openErr := tryOpen(t, l, Config{Database: database})
	wantCode(t, submitErr, codes.Unavailable)
	wantCode(t, readErr, codes.Unavailable)
	if openErr == nil || slices.ContainsFunc([]error{submitErr, openErr}, func(err error) bool { return strings.Contains(err.Error(), postgres.Password) }) {
		t.Error(submitErr, openErr)
	}
	eventually(t, "the piece to wait", func() bool {
		_, waits := q.delays.Load(running)
		return waits
	})

	postgres.Require(t, cluster.Start())
	eventually(t, "a new connection", func() bool {
		_, err := q.GetJob(t.Context(), &pb.GetJobRequest{Id: running})
		return err == nil
	})
	wantCount(t, q, running, 30)
	wantCount(t, q, queued, 5)
	if n := l.computed.Load(); n != 35 {
		t.Errorf("%d units were computed, want 35", n)
	}
}
