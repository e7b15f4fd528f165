package jobs

import (
	"bytes"
	"context"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/google/uuid"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
	"github.com/rubeola-project/rubeola/server/internal/auth"
)

const (
	maxBatch      = 1000
	maxLabelBytes = 200
	// maxFaultBytes keeps a batch's faults within the 8 KiB of metadata that many gRPC clients accept.
	maxFaultBytes = 2000
)

// entry is a request that is fit to store.
type entry struct {
	name  string
	kind  pb.JobKind
	units int
	data  []byte
}

// SubmitJobs implements JobService.
func (q *Queue) SubmitJobs(ctx context.Context, request *pb.SubmitJobsRequest) (*pb.SubmitJobsResponse, error) {
	entries, err := q.check(ctx, request)
	if err != nil {
		return nil, err
	}
	owner := auth.Caller(ctx)
	var jobs []record
	err = q.db.transact(ctx, func(tx *sql.Tx) error {
		batch, isNew, err := claimKey(ctx, tx, owner, request.GetKey(), digest(entries))
		if err == nil && isNew {
			err = q.insert(ctx, tx, owner, batch, entries)
		}
		if err == nil {
			jobs, err = findJobs(ctx, tx, owner, "batch = $3 ORDER BY place", batch)
		}
		return err
	})
	if err != nil {
		return nil, q.explain(ctx, err)
	}
	return &pb.SubmitJobsResponse{Jobs: q.present(jobs...)}, nil
}

func (q *Queue) check(ctx context.Context, request *pb.SubmitJobsRequest) ([]entry, error) {
	var all faults
	all.checkLabel("key", request.GetKey())
	if n := len(request.GetJobs()); n == 0 || n > maxBatch {
		all.add("jobs", fmt.Sprintf("must hold from 1 to %d requests, not %d", maxBatch, n))
		return nil, all.err()
	}
	var entries []entry
	for i, job := range request.GetJobs() {
		if err := ctx.Err(); err != nil {
			return nil, status.FromContextError(err).Err()
		}
		path := fmt.Sprintf("jobs[%d]", i)
		all.checkLabel(path+".name", job.GetName())
		kind, field := kindOf(job)
		if field == "" {
			all.add(path, "needs one of fit, control, sweep and ensemble")
			continue
		}
		path += "." + field
		if kind == pb.JobKind_JOB_KIND_ENSEMBLE && job.GetEnsemble().GetStochastic() == nil {
			all.add(path+".stochastic", "is required in an ensemble; call Simulate for a deterministic run")
			continue
		}
		study, err := q.config.Prepare(job, true)
		if status.Code(err) == codes.InvalidArgument {
			all.nest(path, status.Convert(err))
			continue
		}
		if err != nil {
			return nil, status.Errorf(status.Code(err), "%s: %s", path, status.Convert(err).Message())
		}
		data, err := proto.MarshalOptions{Deterministic: true}.Marshal(job)
		if err != nil {
			all.add(path, err.Error())
		}
		entries = append(entries, entry{job.GetName(), kind, study.Units(), data})
	}
	return entries, all.err()
}

func kindOf(request *pb.JobRequest) (kind pb.JobKind, field string) {
	switch request.GetStudy().(type) {
	case *pb.JobRequest_Fit:
		return pb.JobKind_JOB_KIND_FIT, "fit"
	case *pb.JobRequest_Control:
		return pb.JobKind_JOB_KIND_CONTROL, "control"
	case *pb.JobRequest_Sweep:
		return pb.JobKind_JOB_KIND_SWEEP, "sweep"
	case *pb.JobRequest_Ensemble:
		return pb.JobKind_JOB_KIND_ENSEMBLE, "ensemble"
	}
	return pb.JobKind_JOB_KIND_UNSPECIFIED, ""
}

func digest(entries []entry) []byte {
	hash := sha256.New()
	for _, e := range entries {
		hash.Write(protowire.AppendVarint(nil, uint64(len(e.data))))
		hash.Write(e.data)
	}
	return hash.Sum(nil)
}

// claimKey makes a batch, or finds the one that has the key. The unique index settles a race between two calls.
func claimKey(ctx context.Context, tx *sql.Tx, owner, key string, digest []byte) (batch string, isNew bool, err error) {
	clientKey := sql.NullString{String: key, Valid: key != ""}
	if _, err := tx.ExecContext(ctx, `DELETE FROM rubeola_batch WHERE owner = $1 AND client_key = $2 AND NOT EXISTS
		(SELECT 1 FROM rubeola_job WHERE batch = rubeola_batch.id AND (expires IS NULL OR expires > $3))`, owner, clientKey, now()); err != nil {
		return "", false, err
	}
	batch = newID()
	err = changeRow(ctx, tx, "INSERT INTO rubeola_batch (id, owner, client_key, digest) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
		batch, owner, clientKey, digest)
	if !errors.Is(err, sql.ErrNoRows) {
		return batch, true, err
	}
	var earlier []byte
	err = tx.QueryRowContext(ctx, "SELECT id, digest FROM rubeola_batch WHERE owner = $1 AND client_key = $2", owner, key).Scan(&batch, &earlier)
	if err == nil && !bytes.Equal(earlier, digest) {
		err = status.Errorf(codes.AlreadyExists, "the key %q belongs to batch %s, which has other requests; use a new key, or delete those jobs", key, batch)
	}
	return batch, false, err
}

func (q *Queue) insert(ctx context.Context, tx *sql.Tx, owner, batch string, entries []entry) error {
	tasks := make([]task, len(entries))
	submitted := now()
	for i, e := range entries {
		id := newID()
		if err := changeRow(ctx, tx, `INSERT INTO rubeola_job (id, owner, batch, place, name, kind, state, units, retention, submitted)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`, id, owner, batch, i, e.name, int32(e.kind),
			int32(pb.JobState_JOB_STATE_QUEUED), e.units, q.config.Retention.Milliseconds(), submitted); err != nil {
			return err
		}
		if err := changeRow(ctx, tx, "INSERT INTO rubeola_request (job, data) VALUES ($1, $2)", id, e.data); err != nil {
			return err
		}
		tasks[i] = task{job: id, step: stepSplit, span: span{0, e.units}}
	}
	return q.enqueue(ctx, tx, tasks...)
}

// newID returns an id that sorts by the time of its making.
func newID() string { return uuid.Must(uuid.NewV7()).String() }

func isID(text string) bool {
	id, err := uuid.Parse(text)
	return err == nil && id.String() == text
}

// faults gathers what is wrong with a request.
type faults []*errdetails.BadRequest_FieldViolation

func (f *faults) add(field, problem string) {
	*f = append(*f, &errdetails.BadRequest_FieldViolation{Field: field, Description: problem})
}

func (f *faults) checkLabel(field, label string) {
	if len(label) > maxLabelBytes || strings.ContainsFunc(label, unicode.IsControl) {
		f.add(field, fmt.Sprintf("must be at most %d bytes, without control characters", maxLabelBytes))
	}
}

// nest adds the faults of a request that lies at path within this one.
func (f *faults) nest(path string, invalid *status.Status) {
	before := len(*f)
	for _, detail := range invalid.Details() {
		if bad, ok := detail.(*errdetails.BadRequest); ok {
			for _, fault := range bad.GetFieldViolations() {
				f.add(strings.TrimSuffix(path+"."+fault.GetField(), "."), fault.GetDescription())
			}
		}
	}
	if len(*f) == before {
		f.add(path, invalid.Message())
	}
}

func (f faults) err() error {
	if len(f) == 0 {
		return nil
	}
	var shown faults
	var message strings.Builder
	for i, fault := range f {
		if message.Len() > maxFaultBytes {
			fault = &errdetails.BadRequest_FieldViolation{Field: "jobs", Description: fmt.Sprintf("has %d more faults", len(f)-i)}
		}
		shown = append(shown, fault)
		fmt.Fprintf(&message, "%s: %s\n", fault.GetField(), fault.GetDescription())
		if fault != f[i] {
			break
		}
	}
	plain := status.New(codes.InvalidArgument, strings.TrimSuffix(message.String(), "\n"))
	detailed, err := plain.WithDetails(&errdetails.BadRequest{FieldViolations: shown})
	if err != nil {
		return plain.Err()
	}
	return detailed.Err()
}
