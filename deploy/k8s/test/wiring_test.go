package k8s

import (
	"slices"
	"strings"
	"testing"
	"time"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/intstr"
)

// selected returns the one Deployment whose pods have the labels.
func selected(t *testing.T, objects []metav1.Object, selector map[string]string) *appsv1.Deployment {
	t.Helper()
	found := slices.DeleteFunc(all[*appsv1.Deployment](objects), func(d *appsv1.Deployment) bool {
		return !labels.SelectorFromSet(selector).Matches(labels.Set(d.Spec.Template.Labels))
	})
	if len(found) != 1 {
		t.Fatalf("%v selects %d Deployments, want 1", selector, len(found))
	}
	return found[0]
}

func containerOf(d *appsv1.Deployment) corev1.Container { return d.Spec.Template.Spec.Containers[0] }

// containerPort resolves the name or number of a port that the pods declare.
func containerPort(t *testing.T, d *appsv1.Deployment, port intstr.IntOrString) int32 {
	t.Helper()
	for _, declared := range containerOf(d).Ports {
		if port == intstr.FromString(declared.Name) || port == intstr.FromInt32(declared.ContainerPort) {
			return declared.ContainerPort
		}
	}
	t.Fatalf("%s has no port %s", d.Name, &port)
	return 0
}

// The API server accepts a selector, port or name that leads nowhere.
func TestObjectsLeadToTheirOwnPods(t *testing.T) {
	t.Parallel()
	for _, flags := range [][]string{minimal, production, everything} {
		objects := render(t, flags...)
		own := func(object metav1.Object, selector map[string]string) *appsv1.Deployment {
			d := selected(t, objects, selector)
			if d.Name != strings.TrimSuffix(object.GetName(), "-headless") {
				t.Errorf("%T %s selects the pods of %s", object, object.GetName(), d.Name)
			}
			return d
		}
		for _, object := range objects {
			if object.GetNamespace() != namespace {
				t.Errorf("%T %s is in namespace %q", object, object.GetName(), object.GetNamespace())
			}
			switch o := object.(type) {
			case *appsv1.Deployment:
				own(o, o.Spec.Selector.MatchLabels)
				named[*corev1.ServiceAccount](t, objects, o.Spec.Template.Spec.ServiceAccountName)
			case *corev1.Service:
				for _, port := range o.Spec.Ports {
					containerPort(t, own(o, o.Spec.Selector), port.TargetPort)
				}
			case *policyv1.PodDisruptionBudget:
				own(o, o.Spec.Selector.MatchLabels)
			case *networkingv1.NetworkPolicy:
				d, callers := own(o, o.Spec.PodSelector.MatchLabels), o.Spec.Ingress[0]
				if containerPort(t, d, *callers.Ports[0].Port) != containerOf(d).Ports[0].ContainerPort || len(callers.From) == 0 {
					t.Errorf("NetworkPolicy %s does not open the server's port to its callers alone: %v", o.Name, callers)
				}
			case *autoscalingv2.HorizontalPodAutoscaler:
				d := named[*appsv1.Deployment](t, objects, o.Spec.ScaleTargetRef.Name)
				if d.Spec.Replicas != nil || o.Spec.Metrics[0].ContainerResource.Container != containerOf(d).Name {
					t.Errorf("autoscaler %s has to fight over replicas, or watches no container", o.Name)
				}
			case *monitoringv1.ServiceMonitor:
				if got := scraped(objects, o); !slices.Equal(got, []string{o.Name}) {
					t.Errorf("ServiceMonitor %s scrapes %v", o.Name, got)
				}
			}
		}
	}
}

// scraped returns the names of the Services that monitor scrapes, which become the job label.
func scraped(objects []metav1.Object, monitor *monitoringv1.ServiceMonitor) (names []string) {
	for _, service := range all[*corev1.Service](objects) {
		for _, port := range service.Spec.Ports {
			if port.Name == monitor.Spec.Endpoints[0].Port && labels.SelectorFromSet(monitor.Spec.Selector.MatchLabels).Matches(labels.Set(service.Labels)) {
				names = append(names, service.Name)
			}
		}
	}
	return names
}

func TestPodsAreRestrictedAndRollSafely(t *testing.T) {
	t.Parallel()
	objects := render(t, slices.Concat(minimal, []string{"--set=sts.enabled=true,sts.config=x,shutdown.delaySeconds=40"})...)
	for _, name := range []string{"actgate", "actgate-sts"} {
		d := named[*appsv1.Deployment](t, objects, name)
		pod, container := d.Spec.Template.Spec, containerOf(d)
		for property, holds := range map[string]bool{
			"runs as non-root":         *pod.SecurityContext.RunAsNonRoot && *pod.SecurityContext.RunAsUser != 0,
			"can read its 0440 files":  pod.SecurityContext.FSGroup != nil,
			"has a seccomp profile":    pod.SecurityContext.SeccompProfile.Type == corev1.SeccompProfileTypeRuntimeDefault,
			"has a read-only root":     *container.SecurityContext.ReadOnlyRootFilesystem,
			"gains no privilege":       !*container.SecurityContext.AllowPrivilegeEscalation,
			"has no capability":        slices.Equal(container.SecurityContext.Capabilities.Drop, []corev1.Capability{"ALL"}),
			"has no API token":         !*pod.AutomountServiceAccountToken,
			"gets no ACTGATE_* links":  !*pod.EnableServiceLinks,
			"leaves GOMEMLIMIT unset":  len(container.Env) == 0,
			"has bounded memory":       !container.Resources.Limits.Memory().IsZero(),
			"has two spread replicas":  *d.Spec.Replicas == 2 && len(pod.TopologySpreadConstraints) > 0,
			"starts before it stops":   d.Spec.Strategy.RollingUpdate.MaxUnavailable.IntValue() == 0,
			"is evicted one at a time": named[*policyv1.PodDisruptionBudget](t, objects, name).Spec.MaxUnavailable.IntValue() == 1,
			"gets time to drain":       time.Duration(*pod.TerminationGracePeriodSeconds)*time.Second > shutdownTime(t, container),
		} {
			if !holds {
				t.Errorf("it is not true that %s %s", name, property)
			}
		}
	}
}

func shutdownTime(t *testing.T, container corev1.Container) (total time.Duration) {
	t.Helper()
	for _, arg := range container.Args {
		if flag, value, _ := strings.Cut(arg, "="); strings.HasPrefix(flag, "--shutdown-") {
			wait, err := time.ParseDuration(value)
			must(t, err)
			total += wait
		}
	}
	return total
}
