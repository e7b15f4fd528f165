package guard

import (
	"context"
	"fmt"
	"sync"

	"google.golang.org/grpc/peer"
	"google.golang.org/protobuf/proto"

	"github.com/rubeola-project/rubeola/server/internal/wire"
)

// maxUnread is how many large answers may wait on one connection before its new calls are refused.
const maxUnread = 32

var errUnread = fmt.Errorf("%d large answers on this connection have yet to be read", maxUnread)

// unread counts the large answers of finished calls that are still queued on each connection. Such a call
// has left the gate, so nothing else would stop a client that asks faster than it reads.
type unread struct {
	mu     sync.Mutex
	counts map[string]int // by the client's address
}

// connection is empty for one in memory, which all HTTP clients share and which the gateway bounds.
func connection(ctx context.Context) string {
	if client, ok := peer.FromContext(ctx); ok && client.Addr.Network() == "tcp" {
		return client.Addr.String()
	}
	return ""
}

func (u *unread) full(ctx context.Context) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	return len(u.counts) > 0 && u.counts[connection(ctx)] >= maxUnread
}

// watch wraps a call's last message.
func (u *unread) watch(ctx context.Context, message any) any {
	return &wire.Response{Message: message.(proto.Message), Hold: func() func() {
		client := connection(ctx)
		u.add(client, 1)
		return func() { u.add(client, -1) }
	}}
}

func (u *unread) add(client string, change int) {
	if client == "" {
		return
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.counts == nil {
		u.counts = map[string]int{}
	}
	if u.counts[client] += change; u.counts[client] == 0 {
		delete(u.counts, client)
	}
}
