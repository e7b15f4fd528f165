package service

import (
	"context"
	"encoding/binary"
	"errors"
	"iter"
	"math"

	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/engine"
	"github.com/rubeola-project/rubeola/engine/fit"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// FitStudy is Fit in pieces. A unit is a start.
func (s *Service) FitStudy(request *pb.FitRequest) (Study, error) {
	asked, err := toFit(request)
	if err != nil {
		return nil, toStatus(err)
	}
	study, err := fit.NewStudy(s.env, asked)
	if err != nil {
		return nil, toStatus(err)
	}
	return fitStudy{request, asked, study}, nil
}

type fitStudy struct {
	request *pb.FitRequest
	asked   fit.Request
	study   *fit.Study
}

// A piece is this byte, and then for each start its status, iterations, cost and values as little-endian doubles.
const fitPieceVersion = 1

func (s fitStudy) Units() int { return s.study.Starts() }

func (s fitStudy) recordLength() int { return 3 + len(s.asked.Estimate) }

func (s fitStudy) Run(ctx context.Context, first, count int) ([]byte, error) {
	outcomes, err := s.study.Search(ctx, first, count)
	if err != nil {
		return nil, toStatus(err)
	}
	piece, record := []byte{fitPieceVersion}, make([]float64, s.recordLength())
	for _, o := range outcomes {
		clear(record)
		record[0], record[1], record[2] = float64(o.Status), float64(o.Iterations), o.Cost
		copy(record[3:], o.Values)
		for _, x := range record {
			piece = binary.LittleEndian.AppendUint64(piece, math.Float64bits(x))
		}
	}
	return piece, nil
}

func (s fitStudy) Merge(ctx context.Context, pieces iter.Seq2[[]byte, error], send func(proto.Message) error) error {
	var outcomes []fit.Outcome
	for piece, err := range pieces {
		if err != nil {
			return err
		}
		if len(piece)%(8*s.recordLength()) != 1 || piece[0] != fitPieceVersion {
			return toStatus(errors.New("a stored piece of the fit is damaged, or comes from a later release"))
		}
		for piece = piece[1:]; len(piece) > 0; {
			record := make([]float64, s.recordLength())
			for i := range record {
				record[i], piece = math.Float64frombits(binary.LittleEndian.Uint64(piece)), piece[8:]
			}
			outcomes = append(outcomes, fit.Outcome{Status: engine.Convergence(record[0]), Iterations: int(record[1]), Cost: record[2], Values: record[3:]})
		}
	}
	result, err := s.study.Finish(ctx, outcomes)
	if err != nil {
		return toStatus(err)
	}
	return send(fromFit(s.request, s.asked, result))
}
