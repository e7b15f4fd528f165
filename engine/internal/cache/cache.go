// Package cache keeps the most recently used values within a bound on their total size.
package cache

import (
	"container/list"
	"sync"
)

// LRU is safe for concurrent use.
type LRU struct {
	mu       sync.Mutex
	capacity int
	size     int
	entries  map[string]*list.Element
	order    list.List // most recent first
}

type entry struct {
	key   string
	value any
	size  int
}

// New returns a cache whose values' sizes sum to at most capacity.
func New(capacity int) *LRU {
	return &LRU{capacity: capacity, entries: map[string]*list.Element{}}
}

// Sized is a value that knows about how many bytes it holds.
type Sized interface{ Bytes() int }

// Load returns the value kept under key, building and keeping it if there is none. Concurrent misses
// each build their own copy, so that no caller waits on another's work.
func Load[T Sized](c *LRU, key string, build func() (T, error)) (T, error) {
	if value, ok := c.get(key); ok {
		return value.(T), nil
	}
	value, err := build()
	if err == nil {
		c.put(entry{key, value, value.Bytes() + len(key)})
	}
	return value, err
}

func (c *LRU) get(key string) (any, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	element, ok := c.entries[key]
	if !ok {
		return nil, false
	}
	c.order.MoveToFront(element)
	return element.Value.(entry).value, true
}

func (c *LRU) put(e entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, present := c.entries[e.key]; present || e.size > c.capacity {
		return
	}
	c.entries[e.key] = c.order.PushFront(e)
	c.size += e.size
	for c.size > c.capacity {
		oldest := c.order.Remove(c.order.Back()).(entry)
		delete(c.entries, oldest.key)
		c.size -= oldest.size
	}
}
