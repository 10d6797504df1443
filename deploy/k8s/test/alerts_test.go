package k8s

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"

	"github.com/actgate/actgate/e2e/internal/rig"
	"github.com/actgate/actgate/pkg/check"
)

func TestAlertsFireWhenTheyShould(t *testing.T) {
	t.Parallel()
	cases := string(read(t, "testdata/alerts.yaml"))
	var file monitoringv1.PrometheusRuleSpec
	for _, object := range all[*monitoringv1.PrometheusRule](render(t, production...)) {
		file.Groups = append(file.Groups, object.Spec.Groups...)
		for _, rule := range object.Spec.Groups[0].Rules {
			if !strings.Contains(cases, `alertname="`+rule.Alert+`"`) {
				t.Errorf("no case sees %s fire", rule.Alert)
			}
		}
	}
	rules, err := json.Marshal(file)
	must(t, err)
	dir := rig.Files(t, map[string]string{"rules.json": string(rules), "cases.yaml": cases})

	_, err = runTool(t, "PROMTOOL", "check", "rules", filepath.Join(dir, "rules.json"))
	must(t, err)
	_, err = runTool(t, "PROMTOOL", "test", "rules", filepath.Join(dir, "cases.yaml"))
	must(t, err)
}

// An alert on a series that no server has would never fire, and nobody would notice.
func TestAlertsReadSeriesThatExist(t *testing.T) {
	t.Parallel()
	c := installProduction(t)
	sts, gate := c.start(release+"-sts"), c.start(release)
	c.exchange(sts)
	gate.Send(rig.Request{Host: publicHost, Path: "/mcp"})

	selector := regexp.MustCompile(`(actgate_\w+)\{namespace="[^"]+", job="[^"]+"(?:, (\w+)=(~?)"([^"]+)")?\}`)
	for _, server := range []*pod{gate, sts} {
		name := server.deployment.Name
		_, page := server.Admin(named[*monitoringv1.ServiceMonitor](t, c.objects, name).Spec.Endpoints[0].Path)
		for _, rule := range named[*monitoringv1.PrometheusRule](t, c.objects, name).Spec.Groups[0].Rules {
			selectors := selector.FindAllStringSubmatch(rule.Expr.String(), -1)
			if len(selectors) != strings.Count(rule.Expr.String(), "actgate_") {
				t.Errorf("%s has a selector that this test cannot read", rule.Alert)
			}
			for _, parts := range selectors {
				metric, label, values := parts[1], parts[2], parts[4]
				series := `(?m)^` + metric + `[{ ]`
				if label != "" {
					series += `.*` + label + `="`
				}
				if !regexp.MustCompile(series).MatchString(page) {
					t.Errorf("%s: %s exports nothing like %s", rule.Alert, name, parts[0])
				}
				for value := range strings.SplitSeq(values, "|") {
					if label == "reason" && !slices.Contains(check.Reasons(), check.Reason(value)) {
						t.Errorf("%s: no decision has the reason %s", rule.Alert, value)
					}
				}
			}
		}
	}
}
