package cli

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
	"google.golang.org/protobuf/proto"

	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

const (
	barCells = 24
	// barPause is the wait before the first drawing too, so that quick work shows no bar.
	barPause = 100 * time.Millisecond
)

// progressBar redraws one line of a terminal, and does nothing anywhere else.
type progressBar struct {
	terminal io.Writer
	columns  int
	started  time.Time
	drawnAt  time.Time
	drawn    int // width of the line now on the screen
}

func newProgressBar(w io.Writer) *progressBar {
	bar := &progressBar{started: time.Now(), drawnAt: time.Now()}
	if file, ok := w.(*os.File); ok && os.Getenv("TERM") != "dumb" && term.IsTerminal(int(file.Fd())) {
		columns, _, _ := term.GetSize(int(file.Fd())) // 0 when the terminal does not say
		bar.terminal, bar.columns = w, cmp.Or(columns, 80)
	}
	return bar
}

func (b *progressBar) show(progress *pb.Progress) {
	if b.terminal == nil || progress == nil || time.Since(b.drawnAt) < barPause {
		return
	}
	line := []rune(progressLine(progress, time.Since(b.started)))
	line = line[:min(len(line), b.columns-1)]
	fmt.Fprintf(b.terminal, "\r%-*s", b.drawn, string(line))
	b.drawn, b.drawnAt = len(line), time.Now()
}

func (b *progressBar) clear() {
	if b.drawn > 0 {
		fmt.Fprintf(b.terminal, "\r%*s\r", b.drawn, "")
		b.drawn = 0
	}
}

func progressLine(progress *pb.Progress, elapsed time.Duration) string {
	done, total := progress.GetDone(), progress.GetTotal()
	parts := []string{printable(progress.GetStage()), fmt.Sprint(done), elapsed.Round(time.Second).String()}
	if total > 0 {
		full := int(barCells * min(1, float64(done)/float64(total)))
		parts[1] = fmt.Sprintf("[%s%s] %d/%d", strings.Repeat("#", full), strings.Repeat("-", barCells-full), done, total)
	}
	if progress.Best != nil {
		parts = append(parts, "best "+readableNumber(progress.GetBest()))
	}
	return strings.Join(parts, "  ")
}

// progressOf says how far a chunk has come, or nil for the last part of an answer. A simulation
// reports none, but its rows tell.
func progressOf(request, part proto.Message) *pb.Progress {
	if chunk, ok := part.(*pb.SweepResponse); ok && chunk.GetSummary() == nil {
		return chunk.GetProgress()
	}
	chunk, _ := part.(*pb.SimulateResponse)
	asked, _ := request.(*pb.SimulateRequest)
	last := len(chunk.GetTimes()) - 1
	if asked == nil || last < 0 || chunk.GetSummary() != nil {
		return nil
	}
	if runs := asked.GetStochastic(); runs.GetReplicates() > 1 && len(chunk.GetReplicates()) > 0 {
		return &pb.Progress{Stage: "replicates", Done: chunk.GetReplicates()[last] - runs.GetFirstReplicate(), Total: runs.GetReplicates()}
	}
	start, stop := asked.GetTimes().GetStart(), asked.GetTimes().GetStop()
	if points := asked.GetTimes().GetPoints(); len(points) > 0 {
		stop = points[len(points)-1]
	}
	return &pb.Progress{Stage: "simulating", Done: uint32(100 * (chunk.GetTimes()[last] - start) / (stop - start)), Total: 100}
}
