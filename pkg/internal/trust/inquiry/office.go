package inquiry

import (
	"log/slog"
	"time"

	"golang.org/x/time/rate"

	"github.com/actgate/actgate/pkg/internal/config"
	"github.com/actgate/actgate/pkg/internal/store/memo"
	"github.com/actgate/actgate/pkg/internal/trust/endpoint"
)

// warnInterval spaces out a desk's warnings during an outage.
const warnInterval = 10 * time.Second

// An Office holds the desks of one kind in one configuration. A desk whose
// settings stay the same keeps its answers across a reload, which an outage
// would otherwise turn into refusals. A nil Office has no desks.
type Office[V any] struct {
	log    *slog.Logger
	now    func() time.Time
	memory *memory[V] // nil until there is a desk

	desks, earlier map[Charter]*Desk[V]
}

// A Charter is all that a desk's answers depend on.
type Charter struct {
	Name    string // of the policy or issuer
	Account endpoint.Account
	Terms   string // the other settings, in any form
}

// Status counts the requests that one desk has made of its server.
type Status struct {
	Name                     string
	Granted, Refused, Failed uint64
}

// Succeed returns the Office of the configuration after that of o, which may be nil.
func (o *Office[V]) Succeed(log *slog.Logger, now func() time.Time) *Office[V] {
	next := &Office[V]{log: log, now: now, desks: map[Charter]*Desk[V]{}}
	if o != nil {
		next.memory, next.earlier = o.memory, o.desks
	}
	return next
}

// Desk returns the desk for a charter, and reports a bad file of its account to
// at. It uses no network and changes nothing that is running.
func (o *Office[V]) Desk(charter Charter, at config.Place) *Desk[V] {
	if o == nil {
		return nil
	}
	if o.memory == nil {
		o.memory = newMemory[V](o.now)
	}
	log := o.log.With("for", charter.Name)
	server := endpoint.NewClient(charter.Account, at, log)
	d := o.earlier[charter]
	if d == nil {
		d = &Desk[V]{
			memory: o.memory, asker: memo.NewAsker(), server: server,
			log: log, warn: rate.Sometimes{Interval: warnInterval}, flights: map[Digest]*flight[V]{},
		}
		d.known.taken, d.strangers.taken = make(chan struct{}, slots), make(chan struct{}, slots)
	}
	o.desks[charter] = d
	return d
}

// Status describes each desk, in no order.
func (o *Office[V]) Status() (statuses []Status) {
	if o == nil {
		return nil
	}
	for charter, d := range o.desks {
		statuses = append(statuses, Status{charter.Name, d.counts[Granted].Load(), d.counts[Refused].Load(), d.counts[Failed].Load()})
	}
	return statuses
}

// Release stops what o does not share with the Office that stays, which may be nil.
func (o *Office[V]) Release(stays *Office[V]) {
	if o == nil || o.memory == nil {
		return
	}
	for charter, d := range o.desks {
		if stays == nil || stays.desks[charter] != d {
			d.server.Close()
		}
	}
	if stays == nil || stays.memory != o.memory {
		o.memory.close()
	}
}
