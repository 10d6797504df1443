package rig

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/url"
	"path/filepath"
	"time"
)

// A Certificate is a key pair, in memory and on disk.
type Certificate struct {
	tls.Certificate
	CertFile, KeyFile string
}

// A CA issues certificates.
type CA struct {
	CertFile string
	Pool     *x509.CertPool

	t    TB
	root *Certificate
}

// NewCA makes a certificate authority.
func NewCA(t TB) *CA {
	t.Helper()
	root := issue(t, nil, &x509.Certificate{
		Subject: pkix.Name{CommonName: "test CA"}, IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	})
	ca := &CA{CertFile: root.CertFile, Pool: x509.NewCertPool(), t: t, root: root}
	ca.Pool.AddCert(root.Leaf)
	return ca
}

// Issue returns a certificate for a client or a loopback server, whose
// principal is uri, such as a SPIFFE ID.
func (ca *CA) Issue(uri string) *Certificate {
	ca.t.Helper()
	principal, err := url.Parse(uri)
	must(ca.t, err)
	return issue(ca.t, ca.root, &x509.Certificate{
		Subject:     pkix.Name{CommonName: "test workload"},
		URIs:        []*url.URL{principal},
		DNSNames:    []string{"localhost"},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth},
	})
}

// Client returns the settings of a client that trusts ca and presents
// certificate, which may be nil.
func (ca *CA) Client(certificate *Certificate) *tls.Config {
	config := &tls.Config{RootCAs: ca.Pool, ServerName: "localhost"}
	if certificate != nil {
		config.Certificates = []tls.Certificate{certificate.Certificate}
	}
	return config
}

// issue signs template with parent, or with its own key if parent is nil.
func issue(t TB, parent *Certificate, template *x509.Certificate) *Certificate {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	signer := tls.Certificate{Leaf: template, PrivateKey: key}
	if parent != nil {
		signer = parent.Certificate
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, signer.Leaf, key.Public(), signer.PrivateKey)
	must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)

	dir := Files(t, map[string]string{
		"cert.pem": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})),
		"key.pem":  string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})),
	})
	c := &Certificate{CertFile: filepath.Join(dir, "cert.pem"), KeyFile: filepath.Join(dir, "key.pem")}
	c.Certificate, err = tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
	must(t, err)
	return c
}
