# Built from the repository's root by `make image`.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY cmd cmd
COPY pkg pkg
COPY proto proto
ARG TARGETOS TARGETARCH VERSION=dev
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /out/actgate ./cmd/actgate

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/actgate /usr/local/bin/actgate
COPY LICENSE /
# The default, loopback, could not be reached from outside the container.
ENV ACTGATE_GRPC_ADDR=:9001 ACTGATE_ADMIN_ADDR=:9002
USER 65532:65532
EXPOSE 9001 9002 9003
ENTRYPOINT ["/usr/local/bin/actgate"]
CMD ["serve", "--config=/etc/actgate"]
