package batch

import (
	"context"
	"encoding/hex"
	"fmt"
	"reflect"
	"slices"
	"testing"
)

// counting gives each unit its number, and fills its blocks backwards, with more notes than are kept.
var counting = Work{Units: 1000, Width: 2, Abreast: 2, Fill: func(_ context.Context, b *Block) error {
	for i := b.Count - 1; i >= 0; i-- {
		unit := b.First + i
		if b.Row(i)[1] = float64(unit); unit%3 == 0 {
			b.Fail(i, "a multiple of three")
		}
		b.Warn(i, fmt.Sprint(unit/7%20))
	}
	return nil
}}

type gathered struct {
	values []float64
	notes  Notes
}

func (g *gathered) take(b *Block) error {
	g.values = append(g.values, b.Values...)
	g.notes.Add(b.Notes)
	return nil
}

func replay(t *testing.T, w Work, pieces ...[]byte) (g gathered, err error) {
	err = w.Replay(t.Context(), func(yield func([]byte, error) bool) {
		for _, piece := range pieces {
			if !yield(piece, nil) {
				return
			}
		}
	}, g.take)
	return g, err
}

func cut(t *testing.T, size int) (pieces [][]byte) {
	for first := 0; first < counting.Units; first += size {
		piece, err := counting.Piece(t.Context(), first, min(size, counting.Units-first))
		if err != nil {
			t.Fatal(err)
		}
		pieces = append(pieces, piece)
	}
	return pieces
}

func TestCutsChangeNothing(t *testing.T) {
	var whole gathered
	if err := counting.Stream(t.Context(), whole.take); err != nil {
		t.Fatal(err)
	}
	if n := whole.notes; whole.values[1999] != 999 || len(n.Failures) != 100 || n.Failures[99].Unit != 297 || n.Warnings[9] != (Note{63, "9"}) {
		t.Fatalf("the notes are %v", n)
	}
	for _, size := range []int{1, 13, 400, 1000} {
		if got, err := replay(t, counting, cut(t, size)...); err != nil || !reflect.DeepEqual(got, whole) {
			t.Errorf("pieces of %d give %v and %v", size, got.notes, err)
		}
	}
}

func TestPiecesThatDoNotFitAreRefused(t *testing.T) {
	p := cut(t, 500)
	for name, pieces := range map[string][][]byte{
		"missing": {p[0]}, "swapped": {p[1], p[0]}, "repeated": {p[0], p[1], p[1]}, "empty": {nil},
		"short": {p[0][:100], p[1]}, "without its end": {p[0], p[1][:len(p[1])-1]}, "later": {slices.Concat([]byte{2}, p[0][1:]), p[1]},
	} {
		if _, err := replay(t, counting, pieces...); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	if _, err := counting.Piece(t.Context(), 999, 2); err == nil {
		t.Error("a piece past the end gave no error")
	}
}

// Pieces wait in databases across upgrades.
func TestTheFirstFormatIsRead(t *testing.T) {
	rows, err := hex.DecodeString("01" + "0000000000000000" + "0100000000000000" + "0100000000000000" + "000000000000f83f")
	if err != nil {
		t.Fatal(err)
	}
	got, err := replay(t, Work{Units: 1, Width: 1}, append(rows, `{"failures":[{"unit":0,"text":"a"}],"warnings":[{"unit":0,"text":"b"}]}`...))
	if want := (gathered{[]float64{1.5}, Notes{[]Note{{0, "a"}}, []Note{{0, "b"}}}}); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v and %v", got, err)
	}
}
