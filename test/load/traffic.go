package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/internal/harness"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// outcome is how a call of the soak ended.
type outcome int

const (
	right     outcome = iota // the answer, or the fault, that an idle server gives
	refused                  // RESOURCE_EXHAUSTED with RetryInfo, before any message
	abandoned                // the client left on purpose
	wrong
	failed // any other error
	outcomes
)

// traffic is a mix of calls whose answers are known.
type traffic struct {
	conn  *grpc.ClientConn
	web   *http.Client
	url   string
	known []known // a call is listed once for each share of the mix that it has
}

type known struct {
	harness.Call
	answer proto.Message // nil for a faulty request
}

// newTraffic takes each answer from the server while it is idle. Calls of one kind differ in their
// numbers alone, so that they share a compiled model and would show a mix-up.
func newTraffic(s *harness.Server) (*traffic, error) {
	conn, err := s.Dial()
	if err != nil {
		return nil, err
	}
	t := &traffic{conn: conn, web: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256}}, url: "http://" + s.HTTP}
	for i := range 4 {
		x := 0.5 + 0.1*float64(i)
		for _, kind := range []struct {
			share int
			call  harness.Call
		}{
			{6, harness.NewCall("ComputeR0", `{"model": {"waning_immunity": {"recovery_rate": %v}}}`, 2+x)},
			{6, harness.NewCall("Simulate", `{"model": {"seasonal_seir": {"vaccine_coverage": %v}}, "times": {"stop": 156, "step": 1}}`, x)},
			{1, harness.Rows(5000 + i)},
			{1, harness.NewCall("Simulate", `{"model": {"contact_network": {"max_degree": 5}}, "outputs": ["I"],
				"times": {"stop": 12, "step": 1}, "stochastic": {"replicates": 20, "seed": %d}}`, i)},
			{1, harness.NewCall("FindEquilibria", `{"model": {"logistic_seir": {"vaccination_rate": %v}}}`, x-0.2)},
			{1, harness.NewCall("FindThresholds", `{"model": %s, "parameters": ["v"], "upper": %v}`, harness.SIR("1", 0), x)},
			{2, harness.Fit(32, i)},
			{2, harness.Control(2, 1e5*x)},
			{1, harness.Sweep(512, i)},
		} {
			answer, err := kind.call.GRPC(context.Background(), conn).Answer()
			if err != nil {
				return nil, fmt.Errorf("%s on an idle server: %w", kind.call.Path(), err)
			}
			for range kind.share {
				t.known = append(t.known, known{kind.call, answer})
			}
		}
		t.known = append(t.known, known{Call: harness.NewCall("ComputeR0", `{"model": {"seasonal_seir": {"vaccine_coverage": %v}}}`, 100*x)})
	}
	return t, nil
}

// call makes one call of the mix, which the number decides.
func (t *traffic) call(ctx context.Context, number uint64) (outcome, error) {
	random := rand.New(rand.NewPCG(number, 0))
	k := t.known[random.IntN(len(t.known))]
	agrees := func(answer proto.Message) bool { return proto.Equal(answer, k.answer) }
	if random.IntN(10) == 0 {
		// A model never seen before, which must be compiled and pushes another out of the cache.
		scale := 1 + random.Float64()
		k.Call, k.answer = harness.NewCall("ComputeR0", `{"model": %s}`, harness.SIR(fmt.Sprint(scale), 0)), new(pb.ComputeR0Response)
		agrees = func(answer proto.Message) bool {
			return math.Abs(answer.(*pb.ComputeR0Response).GetR0()-10*scale) < 1e-6
		}
	}
	ctx, leave := context.WithCancelCause(ctx)
	defer leave(nil)
	if random.IntN(20) == 0 {
		defer time.AfterFunc(time.Duration(random.IntN(50))*time.Millisecond, func() { leave(errLeft) }).Stop()
	}
	var next harness.Stream
	if random.IntN(10) == 0 {
		next = k.HTTP(ctx, t.web, t.url)
	} else {
		next = k.GRPC(ctx, t.conn)
	}
	reads := 0
	answer, err := harness.Stream(func() (proto.Message, error) {
		reads++
		return next()
	}).Answer()
	switch {
	case err == nil && agrees(answer), k.answer == nil && status.Code(err) == codes.InvalidArgument:
		return right, nil
	case err == nil:
		return wrong, fmt.Errorf("%s gave a wrong answer to %v", k.Path(), k.Request)
	case harness.Overloaded(err) && reads == 1:
		return refused, nil
	case errors.Is(context.Cause(ctx), errLeft):
		return abandoned, nil
	}
	return failed, fmt.Errorf("%s: %w", k.Path(), err)
}

var errLeft = errors.New("the client left")
