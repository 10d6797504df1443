// Package jsonschema holds the JSON Schemas of actgate's files, for editors.
// They are generated from the protos that the files are decoded into.
package jsonschema

import _ "embed"

// Config is the schema of the gate's configuration.
//
//go:embed config.json
var Config string

// Test is the schema of policy tests.
//
//go:embed test.json
var Test string

// STS is the schema of the token service's configuration.
//
//go:embed sts.json
var STS string
