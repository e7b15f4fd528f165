package batch

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"math"
	"time"
)

// Work is units that each give Width numbers.
type Work struct {
	Units, Width int
	// Abreast is about how many units are computed at once.
	Abreast int
	// Fill computes a block. It is safe for concurrent use.
	Fill func(ctx context.Context, b *Block) error
}

// blockValues keeps a block to about eight megabytes.
const blockValues = 1 << 20

// Stream computes every unit and hands the blocks to take in order, which must not keep them.
func (w Work) Stream(ctx context.Context, take func(*Block) error) error {
	return w.stream(ctx, 0, w.Units, take)
}

// stream starts with a small block, so that the first results come soon. Lanes idle at the end of each block, so the
// next ones are larger, though slow work is still cut in enough parts to show its progress.
func (w Work) stream(ctx context.Context, first, end int, take func(*Block) error) error {
	const parts, brief = 16, 100 * time.Millisecond
	most := max(blockValues/w.Width, min(w.Abreast, 4*blockValues/w.Width), 1)
	b := &Block{Width: w.Width}
	for size := 4 * w.Abreast; first < end; first += b.Count {
		size = min(size, most)
		b.Reset(first, min(size, end-first))
		began := time.Now()
		if err := w.Fill(ctx, b); err != nil {
			return err
		}
		if elapsed := time.Since(began); elapsed < brief/2 {
			size *= int(min(brief/(elapsed+1), 64))
		} else if size < w.Units/parts/2 {
			size *= 2
		}
		if err := take(b); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// A piece is this byte, then its first unit, count and width, then its rows, all in eight bytes with the least
// significant first, and then its notes as JSON.
const (
	pieceVersion = 1
	pieceHeader  = 1 + 3*8
)

// Piece computes some of the units, in the form that Replay reads.
func (w Work) Piece(ctx context.Context, first, count int) ([]byte, error) {
	if first < 0 || count < 1 || count > w.Units-first {
		return nil, fmt.Errorf("%d units from %d on are not among the study's %d", count, first, w.Units)
	}
	piece := append(make([]byte, 0, pieceHeader+8*count*w.Width+2), pieceVersion)
	for _, n := range [...]int{first, count, w.Width} {
		piece = binary.LittleEndian.AppendUint64(piece, uint64(n))
	}
	var notes Notes
	if err := w.stream(ctx, first, first+count, func(b *Block) error {
		for _, x := range b.Values {
			piece = binary.LittleEndian.AppendUint64(piece, math.Float64bits(x))
		}
		notes.Add(b.Notes)
		return nil
	}); err != nil {
		return nil, err
	}
	text, err := json.Marshal(notes)
	return append(piece, text...), err
}

// Replay is Stream for units that have been computed. The pieces must cover them all, in order.
func (w Work) Replay(ctx context.Context, pieces iter.Seq2[[]byte, error], take func(*Block) error) error {
	b := &Block{Width: w.Width}
	for piece, err := range pieces {
		if err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := w.decodeNext(piece, b); err != nil {
			return err
		}
		if err := take(b); err != nil {
			return err
		}
	}
	if done := b.First + b.Count; done < w.Units {
		return fmt.Errorf("the pieces hold %d of the study's %d units", done, w.Units)
	}
	return nil
}

func (w Work) decodeNext(piece []byte, b *Block) error {
	if len(piece) < pieceHeader || piece[0] != pieceVersion {
		return errors.New("a piece is damaged, or comes from a later release")
	}
	header := func(i int) uint64 { return binary.LittleEndian.Uint64(piece[1+8*i:]) }
	next, count, rows := b.First+b.Count, header(1), piece[pieceHeader:]
	switch {
	case header(0) != uint64(next):
		return fmt.Errorf("a piece begins at unit %d, where %d is due", header(0), next)
	case header(2) != uint64(w.Width) || count > uint64(min(w.Units-next, len(rows)/8/w.Width)):
		return errors.New("a piece is cut short, or belongs to another study")
	}
	b.Reset(next, int(count))
	for i := range b.Values {
		b.Values[i] = math.Float64frombits(binary.LittleEndian.Uint64(rows[8*i:]))
	}
	if err := json.Unmarshal(rows[8*len(b.Values):], &b.Notes); err != nil {
		return fmt.Errorf("a piece is damaged: %w", err)
	}
	return nil
}
