package jobs

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/riverqueue/river/riverdriver"
	"github.com/riverqueue/river/riverdriver/riverdatabasesql"
	"github.com/riverqueue/river/riverdriver/riversqlite"
	"modernc.org/sqlite"
	sqlitecodes "modernc.org/sqlite/lib"
)

// database is SQLite or PostgreSQL. Only opening and migration differ between them.
//
// SQLite has one connection, so no code may use the pool while it holds a transaction or open rows.
type database struct {
	*sql.DB
	driver   riverdriver.Driver[*sql.Tx]
	listener *pgxpool.Pool // nil on SQLite
}

func (d *database) isSQLite() bool { return d.listener == nil }

func (d *database) close() {
	_ = d.Close() // whatever was committed is already durable
	if d.listener != nil {
		d.listener.Close()
	}
}

// notAFile matches the connection strings of other tools, which would make strange file names.
var notAFile = regexp.MustCompile(`^[\w+]{2,}:|^:memory:|\b(host|dbname|password)=`)

func openDatabase(location string) (*database, error) {
	switch {
	case strings.HasPrefix(location, "postgres://"), strings.HasPrefix(location, "postgresql://"):
		return openPostgres(location)
	case location == "", notAFile.MatchString(location):
		return nil, errors.New("give the path of an SQLite file, such as jobs.db, or a URL that begins with postgres://")
	}
	return openSQLite(location)
}

func openSQLite(path string) (*database, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// This keeps users' data private, and names the cause where SQLite says only that it cannot open a file.
	// An existing file is left to SQLite, since closing it here would drop this process's locks on it.
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
		if err != nil {
			return nil, err
		}
		if err := file.Close(); err != nil {
			return nil, err
		}
	}
	source := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: url.Values{
		"_txlock": {"immediate"},
		"_pragma": {"busy_timeout(30000)", "foreign_keys(on)", "synchronous(full)", "journal_size_limit(16777216)", "temp_store(memory)"},
	}.Encode()}
	pool, err := sql.Open("sqlite", source.String())
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(1)
	return &database{DB: pool, driver: riversqlite.New(pool)}, nil
}

func openPostgres(location string) (*database, error) {
	config, err := pgxpool.ParseConfig(location)
	if err != nil {
		// The parser's own message may quote the password.
		return nil, errors.New("the URL is not of the form postgres://USER:PASSWORD@HOST:PORT/NAME?OPTIONS, with valid options and special characters percent-encoded")
	}
	config.ConnConfig.ConnectTimeout = cmp.Or(config.ConnConfig.ConnectTimeout, 10*time.Second)
	pool := stdlib.OpenDB(*config.ConnConfig, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		// A machine that vanishes inside a transaction would otherwise keep its locks for hours.
		_, err := conn.Exec(ctx, "SET idle_in_transaction_session_timeout = '15s'")
		return err
	}))
	connections := 4
	if strings.Contains(location, "pool_max_conns=") {
		connections = max(int(config.MaxConns), 2) // migration takes two
	}
	pool.SetMaxOpenConns(connections)
	pool.SetMaxIdleConns(connections)
	pool.SetConnMaxIdleTime(time.Minute)
	config.MinConns, config.MaxConns = 0, 1
	listener, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	return &database{DB: pool, driver: riverdatabasesql.NewWithPgxListener(pool, listener), listener: listener}, nil
}

// transact commits what change does, or nothing if it fails.
func (d *database) transact(ctx context.Context, change func(*sql.Tx) error) error {
	tx, err := d.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // it fails after a commit, or with the connection
	if err := change(tx); err != nil {
		return err
	}
	return tx.Commit()
}

// querier is a pool or a transaction.
type querier interface {
	ExecContext(context.Context, string, ...any) (sql.Result, error)
	QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	QueryRowContext(context.Context, string, ...any) *sql.Row
}

// changeRow runs a statement, and returns sql.ErrNoRows if it changed nothing.
func changeRow(ctx context.Context, q querier, statement string, args ...any) error {
	result, err := q.ExecContext(ctx, statement, args...)
	if err != nil {
		return err
	}
	rows, err := result.RowsAffected()
	if err == nil && rows == 0 {
		return sql.ErrNoRows
	}
	return err
}

// collect runs a query and reads all its rows.
func collect[T any](ctx context.Context, q querier, scan func(*sql.Rows) (T, error), query string, args ...any) ([]T, error) {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var all []T
	for rows.Next() {
		value, err := scan(rows)
		if err != nil {
			return nil, fmt.Errorf("reading a row: %w", err)
		}
		all = append(all, value)
	}
	return all, rows.Err()
}

func scanValue[T any](rows *sql.Rows) (value T, err error) {
	err = rows.Scan(&value)
	return value, err
}

// isCollision reports whether SQLite may have failed because another process was changing the schema.
func isCollision(err error) bool {
	e, ok := errors.AsType[*sqlite.Error](err)
	return ok && slices.Contains([]int{sqlitecodes.SQLITE_ERROR, sqlitecodes.SQLITE_BUSY, sqlitecodes.SQLITE_CONSTRAINT}, e.Code()&0xff)
}

func isFull(err error) bool {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		// A quota or a limit on file size shows as a failed write.
		return e.Code() == sqlitecodes.SQLITE_FULL || e.Code() == sqlitecodes.SQLITE_IOERR_WRITE
	}
	const diskFull = "53100"
	e, ok := errors.AsType[*pgconn.PgError](err)
	return ok && e.Code == diskFull
}
