// Package auth checks bearer tokens and tells handlers who is calling.
package auth

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// Tokens is the set of accepted tokens, kept as hashes so that a comparison takes the same time whatever
// the token's length. An empty set accepts everyone.
type Tokens [][sha256.Size]byte

// NewTokens returns the set of the given tokens.
func NewTokens(tokens []string) Tokens {
	set := make(Tokens, len(tokens))
	for i, token := range tokens {
		set[i] = sha256.Sum256([]byte(token))
	}
	return set
}

// Check takes the values of the authorization header. It returns the caller's identity, or an
// UNAUTHENTICATED status.
func (t Tokens) Check(header []string) (caller string, err error) {
	if len(t) == 0 {
		return "", nil
	}
	if len(header) == 0 {
		return "", status.Error(codes.Unauthenticated, "this server needs a token: send the header `authorization: Bearer TOKEN`")
	}
	scheme, token, _ := strings.Cut(header[0], " ")
	if len(header) > 1 || !strings.EqualFold(scheme, "Bearer") {
		return "", status.Error(codes.Unauthenticated, "send one authorization header, of the form `Bearer TOKEN`")
	}
	hash := sha256.Sum256([]byte(strings.TrimLeft(token, " ")))
	matches := 0
	for i := range t {
		matches |= subtle.ConstantTimeCompare(hash[:], t[i][:])
	}
	if matches == 0 {
		return "", status.Error(codes.Unauthenticated, "the token is not one that this server accepts")
	}
	return hex.EncodeToString(hash[:]), nil
}

type callerKey struct{}

// WithCaller returns a context that carries the caller's identity.
func WithCaller(ctx context.Context, caller string) context.Context {
	return context.WithValue(ctx, callerKey{}, caller)
}

// Caller returns the SHA-256 of the call's token in hexadecimal, which is the same on every replica and
// after a restart. It is empty on a server without tokens.
func Caller(ctx context.Context) string {
	caller, _ := ctx.Value(callerKey{}).(string)
	return caller
}
