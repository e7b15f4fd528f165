ARG BUILDER=docker.io/library/golang:1.26

FROM ${BUILDER} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath \
    -ldflags "-s -w -X github.com/rubeola-project/rubeola/internal/cli.version=${VERSION}" \
    -o /out/rubeola ./cmd/rubeola \
 && mkdir /out/empty

FROM scratch
LABEL org.opencontainers.image.title="Rubeola" org.opencontainers.image.licenses="Apache-2.0"
# The authorities are for a trace collector or a database behind TLS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/LICENSE /out/rubeola /
COPY --from=build --chown=65532:65532 /out/empty /data
USER 65532:65532
WORKDIR /data
# On these addresses the server starts only with tokens, client certificates or RUBEOLA_ALLOW_UNAUTHENTICATED=true.
ENV RUBEOLA_GRPC_ADDRESS=:50051 RUBEOLA_HTTP_ADDRESS=:8080 RUBEOLA_LOG_FORMAT=json
EXPOSE 50051 8080
HEALTHCHECK --interval=10s --timeout=6s --start-period=5s CMD ["/rubeola", "serve", "--probe"]
ENTRYPOINT ["/rubeola"]
CMD ["serve"]
