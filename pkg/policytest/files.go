package policytest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/actgate/actgate/pkg/internal/config"
)

// find returns the configuration and the test files that a path stands for.
func find(path string) (configPath string, testFiles []string, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", nil, err
	}
	folder := path
	if !info.IsDir() {
		if folder = filepath.Dir(path); config.IsTest(path) {
			return folder, []string{path}, nil
		}
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return "", nil, err
	}
	for _, entry := range entries {
		if config.IsTest(entry.Name()) && (info.IsDir() || !testsAnother(entry.Name(), info.Name(), entries)) {
			testFiles = append(testFiles, filepath.Join(folder, entry.Name()))
		}
	}
	if len(testFiles) == 0 {
		return "", nil, fmt.Errorf("%s: no tests found; they go beside the configuration, in files named *_test.yaml", path)
	}
	return path, testFiles, nil
}

// testsAnother reports whether a test file is named after another
// configuration, as staging_test.yaml is when production.yaml is under test.
func testsAnother(testFile, configFile string, folder []os.DirEntry) bool {
	subject := strings.TrimSuffix(stem(testFile), "_test")
	return subject != stem(configFile) && slices.ContainsFunc(folder, func(entry os.DirEntry) bool {
		return config.IsSettings(entry.Name()) && stem(entry.Name()) == subject
	})
}

func stem(name string) string {
	return strings.TrimSuffix(name, filepath.Ext(name))
}
