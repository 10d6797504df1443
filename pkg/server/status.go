package server

import (
	"math"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/actgate/actgate/pkg/gate"
)

var (
	keysDesc = prometheus.NewDesc("actgate_keys",
		"Usable keys in an issuer's last good set.", []string{"issuer"}, nil)
	keysAgeDesc = prometheus.NewDesc("actgate_keys_age_seconds",
		"Time since an issuer's keys were last read; +Inf if never.", []string{"issuer"}, nil)
	keyFetchesDesc = prometheus.NewDesc("actgate_key_fetches_total",
		"Attempts to read an issuer's keys.", []string{"issuer", "result"}, nil)
	revocationsDesc = prometheus.NewDesc("actgate_revocations",
		"Entries in the revocation list.", nil, nil)
	revocationsAgeDesc = prometheus.NewDesc("actgate_revocations_age_seconds",
		"Time since the revocation list was last known to be current; +Inf if never.", nil, nil)
	revocationFailuresDesc = prometheus.NewDesc("actgate_revocation_sync_failures_total",
		"Failed attempts to read the revocation list.", nil, nil)
)

// statusCollector asks the gate at each scrape, so its series follow reloads.
type statusCollector func() gate.Status

func (statusCollector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{
		keysDesc, keysAgeDesc, keyFetchesDesc, revocationsDesc, revocationsAgeDesc, revocationFailuresDesc,
	} {
		out <- desc
	}
}

func (c statusCollector) Collect(out chan<- prometheus.Metric) {
	status := c()
	for _, k := range status.Keys {
		out <- prometheus.MustNewConstMetric(keysDesc, prometheus.GaugeValue, float64(k.Keys), k.Issuer)
		out <- prometheus.MustNewConstMetric(keysAgeDesc, prometheus.GaugeValue, age(k.LastGood), k.Issuer)
		out <- prometheus.MustNewConstMetric(keyFetchesDesc, prometheus.CounterValue, float64(k.Fetched), k.Issuer, "success")
		out <- prometheus.MustNewConstMetric(keyFetchesDesc, prometheus.CounterValue, float64(k.Failed), k.Issuer, "failure")
	}
	if r := status.Revocations; r != nil {
		out <- prometheus.MustNewConstMetric(revocationsDesc, prometheus.GaugeValue, float64(r.Entries))
		out <- prometheus.MustNewConstMetric(revocationsAgeDesc, prometheus.GaugeValue, age(r.LastSync))
		out <- prometheus.MustNewConstMetric(revocationFailuresDesc, prometheus.CounterValue, float64(r.Failures))
	}
}

// age is infinite for what never happened, so that an alert on a threshold fires.
func age(t time.Time) float64 {
	if t.IsZero() {
		return math.Inf(1)
	}
	return time.Since(t).Seconds()
}
