version: v2
plugins:
  - local: bin/tools/protoc-gen-go
    out: proto
    opt: paths=source_relative
  - local: bin/tools/protoc-gen-go-grpc
    out: proto
    opt: paths=source_relative
  - local: bin/tools/protoc-gen-grpc-gateway
    out: server/internal/gateway
    opt:
      - paths=source_relative
      - standalone=true
      - grpc_api_configuration=server/internal/gateway/routes.yaml
    strategy: all
  - local: bin/tools/protoc-gen-openapiv2
    out: server/internal/gateway
    opt:
      - grpc_api_configuration=server/internal/gateway/routes.yaml
      - openapi_configuration=server/internal/gateway/openapi.yaml
      - allow_merge=true
      - merge_file_name=rubeola
      - json_names_for_fields=false
      - openapi_naming_strategy=simple
      - simple_operation_ids=true
    strategy: all
