package watch

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
)

// A snapshot is the state of the watched files at one moment.
type snapshot struct {
	files   map[string]file // by the name under which they are read; absent if unreachable
	folders map[string]bool // where a change would show, with links resolved
}

type file struct {
	target string // the name with links resolved
	info   fs.FileInfo
}

func take(paths []string) *snapshot {
	s := &snapshot{files: map[string]file{}, folders: map[string]bool{}}
	for _, path := range paths {
		s.addFolder(filepath.Dir(path))
		if info, err := os.Stat(path); err != nil || !info.IsDir() {
			s.addFile(path)
			continue
		}
		s.addFolder(path)
		entries, _ := os.ReadDir(path) // an unreadable folder looks emptied, which is a change
		for _, entry := range entries {
			if isDocument(entry.Name()) {
				s.addFile(filepath.Join(path, entry.Name()))
			}
		}
	}
	return s
}

// isDocument leaves out logs and editors' scratch files.
func isDocument(name string) bool {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".yaml", ".yml", ".json":
		return !strings.HasPrefix(name, ".")
	}
	return false
}

func (s *snapshot) addFolder(path string) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		s.folders[target] = true
	}
}

func (s *snapshot) addFile(path string) {
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return
	}
	if info, err := os.Stat(target); err == nil {
		s.files[path] = file{target, info}
		s.folders[filepath.Dir(target)] = true
	}
}

func (s *snapshot) has(target string) bool {
	for _, f := range s.files {
		if f.target == target {
			return true
		}
	}
	return false
}

func (s *snapshot) equal(other *snapshot) bool {
	return maps.EqualFunc(s.files, other.files, func(a, b file) bool {
		return a.target == b.target &&
			os.SameFile(a.info, b.info) &&
			a.info.Size() == b.info.Size() &&
			a.info.Mode() == b.info.Mode() &&
			a.info.ModTime().Equal(b.info.ModTime())
	})
}
