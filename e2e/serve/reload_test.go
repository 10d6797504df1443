package serve_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/actgate/actgate/e2e/internal/rig"
)

func (s *site) servedVersion(t *testing.T, gate *rig.Gate) string {
	t.Helper()
	got := gate.Send(rig.Request{Token: s.token})
	wantStatus(t, got, 200)
	return got.Upstream.Header.Get("x-version")
}

func (s *site) awaitVersion(t *testing.T, gate *rig.Gate, n int) {
	t.Helper()
	gate.Await(fmt.Sprint("version ", n), func() bool { return s.servedVersion(t, gate) == strconv.Itoa(n) })
}

func TestReloadsUnderLoadLoseNoCheckAndMixNothing(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	gate := rig.Serve(t, s.config, "--audit", "off")
	request := rig.Request{Token: s.token}.Check()
	load := startLoad(t, func() error {
		answer, err := rig.Check(t.Context(), gate.Conn, request)
		if err != nil {
			return err
		}
		headers := map[string]string{}
		for _, option := range answer.GetOkResponse().GetHeaders() {
			headers[option.GetHeader().GetKey()] = option.GetHeader().GetValue()
		}
		policy := answer.GetDynamicMetadata().GetFields()["policy"].GetStringValue()
		n, err := strconv.Atoi(headers["x-version"])
		if err != nil || policy != fmt.Sprint("api-", n) || headers["x-user"] != fmt.Sprint("user-", n%2) {
			return fmt.Errorf("not the answer of one configuration: %v", answer)
		}
		return nil
	})
	for n := 1; n <= 100; n++ {
		rig.WriteFile(t, s.config, s.version(n))
		gate.Signal(syscall.SIGHUP)
		s.awaitVersion(t, gate, n)
	}
	load.stop()
	t.Logf("%d checks", load.sent.Load())

	if load.sent.Load() < 100 || gate.Metric("actgate_reloads_total", `result="failure"`) != 0 {
		t.Errorf("want many checks and no failed reload; sent %d", load.sent.Load())
	}
	if gate.Metric("actgate_decisions_total", `policy="api-1"`) != 0 {
		t.Error("the series of a policy that is long gone is still there")
	}
}

func TestReloadFollowsAFileHoweverItIsSaved(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	gate := rig.Serve(t, s.config)

	must(t, os.WriteFile(s.config, []byte(s.version(1)), 0o600))
	s.awaitVersion(t, gate, 1)

	rig.WriteFile(t, s.config, s.version(2)) // a new file, renamed over the old
	s.awaitVersion(t, gate, 2)

	must(t, os.Rename(s.config, s.config+"~")) // the old file, renamed to a backup
	must(t, os.WriteFile(s.config, []byte("\ufeff"+strings.ReplaceAll(s.version(3), "\n", "\r\n")), 0o600))
	s.awaitVersion(t, gate, 3)
}

func TestReloadFollowsAConfigMap(t *testing.T) {
	t.Parallel()
	for name, mounted := range map[string]string{"folder": ".", "file": "actgate.yaml"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, volume := newSite(t), t.TempDir()
			project := func(n int) { // as the kubelet does
				dir := fmt.Sprint("..", n)
				rig.WriteFile(t, filepath.Join(volume, dir, "actgate.yaml"), s.version(n))
				must(t, os.Symlink(dir, filepath.Join(volume, "..data_tmp")))
				must(t, os.Rename(filepath.Join(volume, "..data_tmp"), filepath.Join(volume, "..data")))
				must(t, os.RemoveAll(filepath.Join(volume, fmt.Sprint("..", n-1))))
			}
			project(0)
			must(t, os.Symlink("..data/actgate.yaml", filepath.Join(volume, "actgate.yaml")))
			gate := rig.Serve(t, filepath.Join(volume, mounted))
			for n := 1; n <= 2; n++ {
				project(n)
				s.awaitVersion(t, gate, n)
			}
		})
	}
}

func TestBadFileKeepsTheLastGoodConfiguration(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	gate := rig.Serve(t, s.config)
	failures := func() float64 { return gate.Metric("actgate_reloads_total", `result="failure"`) }
	for name, spoil := range map[string]func(){
		"misspelt": func() { rig.WriteFile(t, s.config, strings.Replace(s.version(1), "audiences", "audience", 1)) },
		"not YAML": func() { rig.WriteFile(t, s.config, "policies: [") },
		"empty":    func() { rig.WriteFile(t, s.config, "") },
		"removed":  func() { must(t, os.Remove(s.config)) },
	} {
		before := failures()
		spoil()
		gate.Await("a failed reload", func() bool { return failures() > before })
		if s.servedVersion(t, gate) != "0" || !gate.Ready() || gate.Metric("actgate_last_reload_successful") != 0 {
			t.Errorf("%s: want the old version, a ready gate and the gauge at 0", name)
		}
	}
	gate.AwaitLog("the last good one stays in use")
	gate.AwaitLog("actgate.yaml:8:5")

	rig.WriteFile(t, s.config, s.version(2))
	s.awaitVersion(t, gate, 2)
	gate.Await("the gauge", func() bool { return gate.Metric("actgate_last_reload_successful") == 1 })
}

func TestARemovedPolicyIsLogged(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for _, name := range []string{"kept", "gone"} {
		rig.WriteFile(t, filepath.Join(dir, name+".yaml"), fmt.Sprintf("policies: [{name: %s, match: {hosts: %[1]s}, public: true}]", name))
	}
	gate := rig.Serve(t, dir)
	must(t, os.Remove(filepath.Join(dir, "gone.yaml")))
	gate.AwaitLog(`wider match" count=1 policies=[gone]`)
}

func TestSIGHUPReloadsAndKeepsFetchedKeys(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	keys := rig.NewKeyServer(t, s.key)
	rig.WriteFile(t, s.config, strings.Replace(s.version(0), fmt.Sprintf("jwks_file: %q", s.jwks), "jwks_url: "+keys.URL, 1))
	gate := rig.Serve(t, s.config)
	keys.Fail(500)

	gate.Signal(syscall.SIGHUP)
	gate.Await("a reload", func() bool { return gate.Metric("actgate_reloads_total", `result="success"`) == 1 })
	wantStatus(t, gate.Send(rig.Request{Token: s.token}), 200)
	if keys.Fetches() != 1 {
		t.Errorf("the keys were fetched %d times", keys.Fetches())
	}
}
