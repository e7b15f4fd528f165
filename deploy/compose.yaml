# Two replicas behind tokens, on the host's loopback:
#
#   openssl rand -hex 32 > deploy/tokens.txt
#   docker compose -f deploy/compose.yaml up --build
#
# Give clients both gRPC addresses: 127.0.0.1:50051,127.0.0.1:50052.
name: rubeola

x-replica: &replica
  build: ..
  environment:
    RUBEOLA_TOKEN_FILE: /run/secrets/tokens
    RUBEOLA_GRACE: 25s
    GOMEMLIMIT: 1700MiB
  secrets: [tokens]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  mem_limit: 2g
  stop_grace_period: 30s
  restart: unless-stopped

services:
  first:
    <<: *replica
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:8080:8080"]
  second:
    <<: *replica
    ports: ["127.0.0.1:50052:50051", "127.0.0.1:8081:8080"]

secrets:
  tokens:
    file: tokens.txt # must be readable by user 65532
