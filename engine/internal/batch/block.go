// Package batch carries the results of numbered units, samples or replicates, from where they are computed to where
// they are summarised: in blocks within a process, and in pieces between processes. How they are cut changes nothing.
package batch

import (
	"cmp"
	"slices"
	"sync"
)

// The notes that are kept: those of the first units.
const (
	mostFailures = 100
	mostWarnings = 10
)

// Note is a remark on one unit.
type Note struct {
	Unit int    `json:"unit"`
	Text string `json:"text"`
}

// Notes are the first failures and the first distinct warnings, in the order of their units.
type Notes struct {
	Failures []Note `json:"failures,omitempty"`
	Warnings []Note `json:"warnings,omitempty"`
}

// Add takes in the notes of other units.
func (n *Notes) Add(other Notes) {
	for _, note := range other.Failures {
		n.fail(note)
	}
	for _, note := range other.Warnings {
		n.warn(note)
	}
}

// Texts lists the warnings.
func (n *Notes) Texts() (texts []string) {
	for _, note := range n.Warnings {
		texts = append(texts, note.Text)
	}
	return texts
}

func (n *Notes) fail(note Note) { n.Failures = insert(n.Failures, note, mostFailures) }

func (n *Notes) warn(note Note) {
	if i := slices.IndexFunc(n.Warnings, func(w Note) bool { return w.Text == note.Text }); i >= 0 {
		if n.Warnings[i].Unit <= note.Unit {
			return
		}
		n.Warnings = slices.Delete(n.Warnings, i, i+1)
	}
	n.Warnings = insert(n.Warnings, note, mostWarnings)
}

func insert(notes []Note, note Note, most int) []Note {
	at, _ := slices.BinarySearchFunc(notes, note, func(a, b Note) int { return cmp.Or(a.Unit-b.Unit, cmp.Compare(a.Text, b.Text)) })
	notes = slices.Insert(notes, at, note)
	return notes[:min(len(notes), most)]
}

// Block holds a row of numbers for each of some consecutive units. Goroutines may fill different rows, and add
// notes, at once.
type Block struct {
	First, Count, Width int
	Values              []float64
	Notes
	lock sync.Mutex
}

// Reset makes the block one of zeros for other units.
func (b *Block) Reset(first, count int) {
	b.First, b.Count, b.Notes = first, count, Notes{}
	b.Values = slices.Grow(b.Values[:0], count*b.Width)[:count*b.Width]
	clear(b.Values)
}

// Row is that of unit First+i.
func (b *Block) Row(i int) []float64 { return b.Values[i*b.Width:][:b.Width:b.Width] }

// Fail records why unit First+i has no result.
func (b *Block) Fail(i int, cause string) {
	b.lock.Lock()
	defer b.lock.Unlock()
	b.fail(Note{b.First + i, cause})
}

// Warn records a warning about unit First+i.
func (b *Block) Warn(i int, text string) {
	b.lock.Lock()
	defer b.lock.Unlock()
	b.warn(Note{b.First + i, text})
}
