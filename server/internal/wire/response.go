package wire

import (
	"runtime"
	"sync"

	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"
)

// largeBytes is the size above which a response is large. gRPC's own pool gives any such message a megabyte.
const largeBytes = 32 << 10

var largeBuffers = mem.NewTieredBufferPool(64<<10, 128<<10, 256<<10, 576<<10, 1<<20)

// Response is a message for SendMsg whose delivery is watched: a send returns once gRPC has queued it.
type Response struct {
	Message proto.Message
	// Hold is called if the message is large, and its result once the message has been written or dropped.
	Hold func() (release func())
}

func (c codec) Marshal(value any) (mem.BufferSlice, error) {
	response, watched := value.(*Response)
	if !watched {
		return c.CodecV2.Marshal(value)
	}
	size := proto.Size(response.Message)
	if size <= largeBytes {
		return c.CodecV2.Marshal(response.Message)
	}
	buffer := largeBuffers.Get(size)
	if _, err := (proto.MarshalOptions{UseCachedSize: true}).MarshalAppend((*buffer)[:0], response.Message); err != nil {
		return nil, err
	}
	loan := &loan{largeBuffers, sync.OnceFunc(response.Hold())}
	// When a connection closes, gRPC leaves its buffers to the collector.
	runtime.AddCleanup(loan, func(release func()) { release() }, loan.release)
	return mem.BufferSlice{mem.NewBuffer(buffer, loan)}, nil
}

// loan is a pool that reports the return of its one buffer.
type loan struct {
	mem.BufferPool
	release func()
}

func (l *loan) Put(buffer *[]byte) {
	l.release()
	l.BufferPool.Put(buffer)
}
