package jobs

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/riverqueue/river/rivermigrate"
)

func TestANewerDatabaseIsRefusedUntouched(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		q := open(t, &lab{}, Config{Database: database})
		id := submit(t, q, 3)
		execute(t, q, fmt.Sprintf("INSERT INTO rubeola_schema VALUES (%d)", len(migrations)+1))
		isFile := q.db.isSQLite()
		if isFile {
			q.Close()
		}
		before, _ := os.ReadFile(database)
		if _, err := tryOpen(t, &lab{}, Config{Database: database, Workers: 1}); err == nil || !strings.Contains(err.Error(), "newer release") {
			t.Fatal(err)
		}
		if !isFile {
			if job := get(t, q, id); job.GetProgress().GetStage() != "queued" || rows(t, q, "river_queue", "river_leader") > 0 {
				t.Error("the database was worked on:", job)
			}
			return
		}
		after, _ := os.ReadFile(database)
		if files, _ := os.ReadDir(filepath.Dir(database)); len(before) == 0 || !bytes.Equal(before, after) || len(files) != 1 {
			t.Error("the file changed, or has company:", files)
		}
	})
}

func TestAWorkerStopsOnceANewerReleaseHasMigrated(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		l := &lab{}
		front, worker := open(t, l, Config{Database: database}), open(t, l, Config{Database: database, Workers: 1})
		execute(t, front, fmt.Sprintf("INSERT INTO rubeola_schema VALUES (%d)", len(migrations)+1))
		submit(t, front, 3)
		receive(t, worker.Draining())
		worker.Close()
		if l.computed.Load() > 0 || rows(t, front, "river_job WHERE kind = 'rubeola_task' AND state = 'available'") != 1 {
			t.Error("the task was not left for a newer worker")
		}
	})
}

func TestProcessesMayStartTogetherOnANewDatabase(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		var starts sync.WaitGroup
		for range 4 {
			starts.Go(func() {
				if _, err := tryOpen(t, &lab{}, Config{Database: database, Workers: 1}); err != nil {
					t.Error(err)
				}
			})
		}
		starts.Wait()
		q := open(t, &lab{}, Config{Database: database})
		wantCount(t, q, submit(t, q, 10), 10)

		migrator, err := rivermigrate.New(q.db.driver, nil)
		if err != nil {
			t.Fatal(err)
		}
		if result, err := migrator.Validate(t.Context(), nil); err != nil || !result.OK {
			t.Error("River has a migration that no schema version includes:", result, err)
		}
	})
}

func TestAnotherProgramsDatabaseIsRefused(t *testing.T) {
	databases.OnBoth(t, func(t *testing.T, database string) {
		db, err := openDatabase(database)
		if err != nil {
			t.Fatal(err)
		}
		defer db.close()
		execute(t, &Queue{db: db}, "CREATE TABLE river_job (id INTEGER)")
		if _, err := tryOpen(t, &lab{}, Config{Database: database}); err == nil || !strings.Contains(err.Error(), "another program's") {
			t.Error(err)
		}
	})
}

func TestABadLocationIsExplained(t *testing.T) {
	t.Chdir(t.TempDir())
	const table = "month,cases\n2020-01,5\n2020-02,7\n"
	if err := os.WriteFile("cases.csv", []byte(table), 0o600); err != nil {
		t.Fatal(err)
	}
	for location, want := range map[string]string{
		"cases.csv":                        "cases.csv: file is not a database",
		".":                                "directory",
		filepath.Join("absent", "jobs.db"): filepath.Join("absent", "jobs.db"),
		":memory:":                         "path of an SQLite file",
		"mysql://user:secret@/jobs":        "path of an SQLite file",
		"user=a password=secret":           "path of an SQLite file",
		"postgres://user:secret@:port/x":   "not of the form",
	} {
		if _, err := tryOpen(t, &lab{}, Config{Database: location}); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gave %v, want %q", location, err, want)
		}
	}
	after, _ := os.ReadFile("cases.csv")
	if files, _ := os.ReadDir("."); string(after) != table || len(files) != 1 {
		t.Error("the directory changed:", files)
	}
}
