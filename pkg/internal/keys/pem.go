package keys

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
)

func parsePEM(data []byte) (*Set, error) {
	var blocks []*pem.Block
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		blocks = append(blocks, block)
	}
	begun := bytes.Count(data, []byte("-----BEGIN"))
	if begun == 0 {
		return nil, errors.New("not a key set: expected JWKS, or a PEM public key or certificate")
	}
	if len(blocks) == 0 {
		return nil, errors.New("not a key set: the PEM is cut short, indented or damaged")
	}

	set := &Set{}
	for _, block := range blocks {
		public, err := pemKey(block, blocks)
		if err != nil {
			set.add(Key{}, err)
			continue
		}
		set.add(newKey("", "", public))
	}
	if lost := begun - len(blocks); lost > 0 { // pem.Decode passes over these in silence
		set.skipped = append(set.skipped, fmt.Errorf("%d of %d PEM blocks are cut short, indented or damaged", lost, begun))
	}
	return set, nil
}

func pemKey(block *pem.Block, file []*pem.Block) (crypto.PublicKey, error) {
	switch {
	case block.Type == "PUBLIC KEY":
		return x509.ParsePKIXPublicKey(block.Bytes)
	case block.Type == "RSA PUBLIC KEY":
		return x509.ParsePKCS1PublicKey(block.Bytes)
	case block.Type == "CERTIFICATE":
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, err
		}
		if issuedAnother(certificate, file) {
			return nil, errors.New("it is the authority behind another certificate in the file, not a signer of tokens")
		}
		return certificate.PublicKey, nil
	case strings.HasSuffix(block.Type, "PRIVATE KEY"):
		return nil, errPrivate
	}
	return nil, fmt.Errorf("a PEM block of type %.40q is neither a public key nor a certificate", block.Type)
}

// issuedAnother finds the upper links of a certificate chain.
func issuedAnother(authority *x509.Certificate, file []*pem.Block) bool {
	for _, block := range file {
		other, err := x509.ParseCertificate(block.Bytes)
		if err == nil && bytes.Equal(other.RawIssuer, authority.RawSubject) &&
			!samePublic(other.PublicKey, authority.PublicKey) && other.CheckSignatureFrom(authority) == nil {
			return true
		}
	}
	return false
}
