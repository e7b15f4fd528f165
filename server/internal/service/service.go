// Package service turns the requests of ModelService into engine calls, and their results into responses.
package service

import (
	"github.com/rubeola-project/rubeola/engine"
	pb "github.com/rubeola-project/rubeola/proto/rubeola/v1"
)

// Service implements ModelService. Its methods return gRPC status errors.
type Service struct {
	pb.UnimplementedModelServiceServer
	env engine.Env
}

// New returns a service that computes in env.
func New(env engine.Env) *Service { return &Service{env: env.WithDefaults()} }
