package main

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/actgate/actgate/pkg/policytest"
)

// junitSuites is a JUnit report with a suite for each test file.
type junitSuites struct {
	XMLName xml.Name      `xml:"testsuites"`
	Suites  []*junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Seconds string        `xml:"time,attr,omitempty"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	Detail  string `xml:",chardata"`
}

func (j *junitSuites) addResults(results []policytest.Result) {
	for _, result := range results {
		c := junitCase{Name: result.Name, Class: result.File, Seconds: fmt.Sprintf("%.3f", result.Duration.Seconds())}
		if !result.Passed() {
			var detail strings.Builder
			printFailure(printer{out: &detail}, &result)
			c.Failure = newJUnitProblem(detail.String())
		}
		j.add(c)
	}
}

// addError keeps a run that could not start from looking like one without failures.
func (j *junitSuites) addError(name string, err error) {
	j.add(junitCase{Name: name, Class: name, Error: newJUnitProblem(err.Error())})
}

func newJUnitProblem(detail string) *junitProblem {
	firstLine, _, _ := strings.Cut(detail, "\n")
	return &junitProblem{Message: firstLine, Detail: detail}
}

func (j *junitSuites) add(c junitCase) {
	if len(j.Suites) == 0 || j.Suites[len(j.Suites)-1].Name != c.Class {
		j.Suites = append(j.Suites, &junitSuite{Name: c.Class})
	}
	suite := j.Suites[len(j.Suites)-1]
	suite.Cases = append(suite.Cases, c)
	suite.Tests++
	if c.Failure != nil {
		suite.Failures++
	}
	if c.Error != nil {
		suite.Errors++
	}
}

func (j *junitSuites) write(path string) error {
	// A forgotten file name makes --junit take the configuration for its value.
	if slices.Contains(configExtensions, strings.TrimPrefix(filepath.Ext(path), ".")) {
		return usagef("--junit would overwrite %s with XML; give it a name such as report.xml", path)
	}
	text, err := xml.MarshalIndent(j, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return os.WriteFile(path, fmt.Appendf(nil, "%s%s\n", xml.Header, text), 0o666)
}
