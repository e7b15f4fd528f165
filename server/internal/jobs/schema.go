package jobs

import (
	"context"
	"database/sql"
	_ "embed"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/riverqueue/river/rivermigrate"
)

//go:embed migrations/1.sql
var firstMigration string

// migrations[i] takes the schema from version i to i+1. A released one never changes. A new version of
// River's tables, of a piece's encoding or of a stored message also needs a new entry, so that earlier
// releases refuse the database.
var migrations = []struct {
	river      int // the version of River's own tables
	statements string
}{
	{8, firstMigration},
}

// migrationLock is the key of PostgreSQL's advisory lock: "rubeola" in ASCII.
const migrationLock = 0x727562656f6c61

// migrate brings the schema up to date. It writes nothing to a database that it refuses.
func (d *database) migrate(ctx context.Context) error {
	if d.isSQLite() {
		return d.migrateUnlocked(ctx)
	}
	conn, err := d.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	if _, err := conn.ExecContext(ctx, "SELECT pg_advisory_lock($1)", migrationLock); err != nil {
		return err
	}
	// If this fails the connection has gone, and the lock with it.
	defer func() {
		_, _ = conn.ExecContext(context.WithoutCancel(ctx), "SELECT pg_advisory_unlock($1)", migrationLock)
	}()
	return d.catchUp(ctx)
}

// migrateUnlocked is for SQLite, which has no lock that spans transactions. Of two processes that take
// the same step, one fails and rolls back, and then has only to look again.
func (d *database) migrateUnlocked(ctx context.Context) (err error) {
	for range 20 {
		if err = d.catchUp(ctx); !isCollision(err) {
			break
		}
		time.Sleep(50 * time.Millisecond)
	}
	return err
}

func (d *database) catchUp(ctx context.Context) error {
	version, err := d.version(ctx)
	switch {
	case err != nil:
		return err
	case version > len(migrations):
		return newerSchema(version)
	case version == len(migrations):
		return nil
	}
	if d.isSQLite() {
		if _, err := d.ExecContext(ctx, "PRAGMA journal_mode = wal"); err != nil {
			return err
		}
	}
	// River's migrations cannot share a transaction, so the database is marked as ours before them.
	if _, err := d.ExecContext(ctx, "CREATE TABLE IF NOT EXISTS rubeola_schema (version INTEGER PRIMARY KEY)"); err != nil {
		return err
	}
	for ; version < len(migrations); version++ {
		if err := d.upgrade(ctx, version); err != nil {
			return fmt.Errorf("migrating to schema version %d: %w", version+1, err)
		}
	}
	return nil
}

func (d *database) upgrade(ctx context.Context, from int) error {
	migrator, err := rivermigrate.New(d.driver, &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	if _, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, &rivermigrate.MigrateOpts{TargetVersion: migrations[from].river}); err != nil {
		return err
	}
	return d.transact(ctx, func(tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, migrations[from].statements); err != nil {
			return err
		}
		return changeRow(ctx, tx, "INSERT INTO rubeola_schema (version) VALUES ($1)", from+1)
	})
}

// version is 0 for a database that is new, and an error for one that another program uses.
func (d *database) version(ctx context.Context) (int, error) {
	query := "SELECT tablename FROM pg_tables WHERE schemaname = current_schema() AND tablename IN ('rubeola_schema', 'river_job')"
	if d.isSQLite() {
		query = "SELECT name FROM sqlite_schema WHERE type = 'table'"
	}
	tables, err := collect(ctx, d, scanValue[string], query)
	if err != nil || len(tables) == 0 {
		return 0, err
	}
	if !slices.Contains(tables, "rubeola_schema") {
		return 0, errors.New("it holds another program's tables, so it was left untouched; give Rubeola a database of its own")
	}
	var version int
	err = d.QueryRowContext(ctx, "SELECT coalesce(max(version), 0) FROM rubeola_schema").Scan(&version)
	return version, err
}

func newerSchema(version int) error {
	return fmt.Errorf("it has schema version %d, from a newer release, and this one knows versions up to %d; it was left untouched, so upgrade rubeola",
		version, len(migrations))
}
