# One image holds the server, the probe and the operator, so that an operator
# runs the server of its own release. Both bases can be replaced, by a mirror or
# by scratch: the programs need nothing from the second but its CA certificates.
ARG GO_IMAGE=docker.io/library/golang:1.26
ARG BASE_IMAGE=gcr.io/distroless/static-debian12:nonroot

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY . .
# The Go image says where the caches are and which proxy to ask. With filled
# caches mounted there, the build needs no network.
RUN CGO_ENABLED=0 go build -trimpath -ldflags='-s -w' -o /out/ ./cmd/...

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="cwas" \
      org.opencontainers.image.description="Communication Waiting application server (3GPP TS 24.615) and its operator" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /out/ /usr/local/bin/
COPY LICENSE /usr/share/doc/cwas/LICENSE
ENV PATH=/usr/local/bin
# A number, because the kubelet cannot check runAsNonRoot against a name.
USER 65532:65532
ENTRYPOINT ["/usr/local/bin/cwas"]
