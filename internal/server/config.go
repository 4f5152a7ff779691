package server

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"cwas.dev/cwas/api/v1alpha1"
	"cwas.dev/cwas/internal/call"
	"cwas.dev/cwas/internal/certs"
	"cwas.dev/cwas/internal/dialcode"
	"cwas.dev/cwas/internal/identity"
	"cwas.dev/cwas/internal/proxy"
	"cwas.dev/cwas/internal/sipmsg"
	"cwas.dev/cwas/internal/waiting"
)

// settings are what a spec comes to. They are replaced whole, never changed.
type settings struct {
	call    *call.Config
	trusted []netip.Prefix
	clients tls.ClientAuthType
}

// Configure puts a defaulted and valid spec in force, from the next message on.
// Calls in progress keep their deadlines.
func (s *Server) Configure(spec *v1alpha1.CWServiceSpec) error {
	next := &settings{call: callConfig(spec, s.self, s.selfTLS)}
	for _, text := range spec.SIP.TrustedPeers {
		prefix, err := v1alpha1.ParsePeer(text)
		if err != nil {
			return fmt.Errorf("trusted peer %q: %w", text, err)
		}
		next.trusted = append(next.trusted, prefix)
	}
	if secure := spec.SIP.TLS; secure != nil && s.certificates != nil {
		if next.clients = clientAuth[secure.ClientCertificates]; next.clients != tls.NoClientCert && !s.certificates.HasAuthorities() {
			return fmt.Errorf("spec.sip.tls.clientCertificates: %s needs %s, with the authorities that sign them", secure.ClientCertificates, certs.AuthoritiesFile)
		}
	}
	s.settings.Store(next)
	return nil
}

var clientAuth = map[v1alpha1.ClientCertificates]tls.ClientAuthType{
	v1alpha1.ClientCertificatesNone:     tls.NoClientCert,
	v1alpha1.ClientCertificatesOptional: tls.VerifyClientCertIfGiven,
	v1alpha1.ClientCertificatesRequired: tls.RequireAndVerifyClientCert,
}

func (s *Server) trusts(ip netip.Addr) bool {
	return slices.ContainsFunc(s.settings.Load().trusted, func(p netip.Prefix) bool { return p.Contains(ip.WithZone("")) })
}

var bodies = map[v1alpha1.Body]waiting.Body{
	v1alpha1.BodyStandard: waiting.StandardBody,
	v1alpha1.BodyNone:     waiting.NoBody,
	v1alpha1.BodyLegacy:   waiting.LegacyBody,
}

// callConfig puts a defaulted spec into the terms of the state machine.
func callConfig(spec *v1alpha1.CWServiceSpec, self, selfTLS string) *call.Config {
	var homeDomains []string
	for _, name := range spec.Numbering.HomeDomains {
		homeDomains = append(homeDomains, strings.ToLower(name))
	}
	return &call.Config{
		Proxy: proxy.Proxy{Self: self, SelfTLS: selfTLS, LargeOverTCP: spec.SIP.LargeRequestsOverTCP},
		Numbering: identity.Numbering{
			HomeDomains:         homeDomains,
			CountryCode:         spec.Numbering.CountryCode,
			NationalPrefix:      spec.Numbering.NationalPrefix,
			InternationalPrefix: spec.Numbering.InternationalPrefix,
			EmergencyNumbers:    spec.Numbering.EmergencyNumbers,
		},
		Policy: waiting.Policy{
			NetworkBased:  spec.Mode != v1alpha1.ModeTerminalBased,
			TerminalBased: spec.Mode != v1alpha1.ModeNetworkBased,
			TASCW:         spec.Timers.TASCW.Duration,
			Defaults: waiting.Subscription{
				Withdrawn:    !*spec.SubscriptionDefaults.Provisioned,
				Active:       *spec.SubscriptionDefaults.Active,
				NotifyCaller: *spec.SubscriptionDefaults.NotifyCaller,
			},
			Limits: waiting.Limits{
				WaitingAt:  int(*spec.Busy.WaitingAt),
				MaxWaiting: int(*spec.Busy.MaxWaiting),
				MaxCalls:   int(*spec.Busy.MaxCalls),
			},
			Indication: waiting.Indication{
				Body:    bodies[spec.Indication.Body],
				Expires: *spec.Indication.Expires,
				GRUU:    *spec.Indication.GRUU,
			},
		},
		Codes: dialcode.Codes{
			Activate: *spec.FeatureCodes.Activate, Deactivate: *spec.FeatureCodes.Deactivate,
			Interrogate: *spec.FeatureCodes.Interrogate, Suspend: spec.FeatureCodes.SuspendPrefix,
		},
		Announcements: announcements(spec.Announcements),
		MaxCall:       spec.Timers.MaxCall.Duration,
	}
}

// advertised returns the address for Via and Record-Route.
func advertised(given string, listening netip.AddrPort) (string, error) {
	self := given
	if self == "" {
		self = listening.String()
	}
	uri, err := sipmsg.ParseURI("sip:" + self)
	if err != nil || strings.ContainsAny(self, "@;?/") {
		return "", fmt.Errorf("cannot advertise %q: want HOST or HOST:PORT, with an IPv6 address in brackets", self)
	}
	if ip, err := netip.ParseAddr(uri.Host); err == nil && ip.IsUnspecified() {
		return "", fmt.Errorf("cannot advertise %s, which no peer can send to: give --advertise, or one address to --listen", self)
	}
	return self, nil
}

// advertisedTLS returns the address for Via and Record-Route on a leg over TLS.
func advertisedTLS(given, self string, listening netip.AddrPort) (string, error) {
	if given != "" {
		selfTLS, err := advertised(given, listening)
		if err != nil {
			return "", fmt.Errorf("for TLS: %w", err)
		}
		return selfTLS, nil
	}
	if host, _, err := net.SplitHostPort(self); err == nil {
		return net.JoinHostPort(host, strconv.Itoa(int(listening.Port()))), nil
	}
	// With a port, a peer would not look for SRV records (RFC 3263 4.2).
	return self, nil
}
