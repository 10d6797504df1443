package gate

import (
	"context"
	"net/http"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/request/body"
	"github.com/actgate/actgate/pkg/internal/request/pending"
	"github.com/actgate/actgate/pkg/internal/work/fault"
	"github.com/actgate/actgate/pkg/internal/work/wait"
	actgatev1 "github.com/actgate/actgate/proto/actgate/v1"
)

// progress is how far a check has come.
type progress struct {
	next    int // the index of the step to run
	need    pending.Need
	bodyDue bool // the way in can still bring the body

	// What the steps found before the body came.
	earlier struct {
		proven    string // the token whose proof of possession is used up
		cacheMiss bool
	}
}

// Begin starts a check that is made in stages. It serves actgate's own ways
// in, and its types are internal: other programs call Check.
func (g *Gate) Begin(r *check.Request, unknown *pending.Unknown) pending.Check {
	e := g.newEvaluation(r)
	e.in.Unknown, e.bodyDue = unknown, r.BodySize == pending.BodyFollows
	return e
}

// run makes a check that needs nothing more from its caller.
func (e *evaluation) run(ctx context.Context) { e.Advance(ctx) }

func (e *evaluation) Advance(ctx context.Context) (need pending.Need) {
	defer func() {
		if value := recover(); value != nil {
			e.panicked(value)
			need = pending.Nothing
		}
	}()
	if e.need == pending.Body {
		e.startOver()
	}
	if e.in.Now.IsZero() {
		e.in.Now = e.gate.options.Now()
	}

	e.in.Context = ctx
	forbidding := wait.Forbidden(ctx)
	for e.need = pending.Nothing; e.next < len(steps); e.next++ {
		if !e.step(ctx, forbidding) {
			break
		}
	}
	if e.need == pending.Nothing {
		e.end()
	}
	return e.need
}

// step runs the next step, and takes its answer back if it would have had to wait.
func (e *evaluation) step(ctx context.Context, forbidding *wait.Forbidding) bool {
	if forbidding == nil {
		return steps[e.next](e, ctx)
	}
	before := e.decision
	forbidding.Refused = false
	passed := steps[e.next](e, ctx)
	if forbidding.Refused {
		e.decision, e.need = before, pending.Goroutine
		return false
	}
	return passed
}

// awaitBody pauses for a body that the policy reads. One that has no place in
// the request, or no end as in a tunnel, is refused unread.
func (e *evaluation) awaitBody(context.Context) bool {
	r := e.in.Request
	if !e.bodyDue || e.policy.Protocol == actgatev1.Protocol_PROTOCOL_UNSPECIFIED || !carriesCall(r) {
		return true
	}
	e.policies.Shape(&e.decision, e.policy, nil, &e.in, e.credential)
	if e.policy.Exchange != nil { // should the request slip through, it does so without the token
		e.decision.RemoveHeaders = append(e.decision.RemoveHeaders, "authorization")
	}
	e.need = pending.Body
	return false
}

func carriesCall(r *check.Request) bool {
	return (r.Method == http.MethodPost || r.Method == http.MethodPut || r.Method == http.MethodPatch) && body.Direct(r) == nil
}

// startOver takes the check from the top once the body is there. The client
// chooses how long that takes, and meanwhile its token may have expired or been
// revoked, or the configuration replaced.
func (e *evaluation) startOver() {
	next := e.gate.newEvaluation(e.in.Request)
	next.in.Unknown = e.in.Unknown
	next.earlier.cacheMiss = !e.decision.CacheHit
	if e.holderProven {
		next.earlier.proven = e.credential.Token
	}
	*e = *next
}

func (e *evaluation) BodyLimit() int { return e.policy.MaxBody }

func (e *evaluation) Refuse(reason check.Reason, status int, text, cause string) {
	e.decision.SetHeaders, e.decision.RemoveHeaders, e.decision.RemoveQuery = nil, nil, nil
	e.deny(reason, status, text, cause)
	e.end()
}

func (e *evaluation) Manages(name string) bool { return e.policies.Managed.Covers(name) }

func (e *evaluation) Decision() *check.Decision { return &e.decision }

func (e *evaluation) end() {
	e.next, e.need, e.in.Context = len(steps), pending.Nothing, nil // a reply may be judged long after
	if d := &e.decision; e.in.Cure != "" && (d.Reason == check.RuleError || d.Reason == check.HeaderError) {
		e.deny(check.Misconfigured, http.StatusInternalServerError, pending.Misconfigured, d.Cause+"; "+e.in.Cure)
	}
	e.conclude()
}

func (e *evaluation) panicked(value any) {
	fault.Log(e.gate.options.Log, "a check panicked and was denied", value)
	e.next, e.need, e.decision = len(steps), pending.Nothing, check.Decision{Policy: e.decision.Policy}
	e.deny(check.InternalError, http.StatusInternalServerError, "Internal error", "the check panicked")
}
