package gate

import (
	"context"
	"sync"

	"github.com/actgate/actgate/pkg/check"
	"github.com/actgate/actgate/pkg/internal/policy"
	"github.com/actgate/actgate/pkg/internal/policy/owner"
	"github.com/actgate/actgate/pkg/internal/rule"
	"github.com/actgate/actgate/pkg/internal/trust/issuer"
)

// steps is the decision. Each step returns true to go on, or false with its
// answer in the evaluation's decision, which denies until admit.
//
// A step that cannot wait where it runs is run again (see package wait), so it
// assigns to the evaluation and never adds to it. Only its changes to the
// decision are undone.
var steps = [...]func(*evaluation, context.Context) bool{
	(*evaluation).selectPolicy,
	(*evaluation).requireReplies,
	(*evaluation).verifyToken,
	(*evaluation).proveHolder,
	(*evaluation).checkAudience,
	(*evaluation).awaitBody,
	(*evaluation).readCalls,
	(*evaluation).applyRules,
	(*evaluation).checkOwner,
	(*evaluation).computeHeaders,
	(*evaluation).exchangeToken,
	(*evaluation).spendLimits,
	(*evaluation).admit,
	(*evaluation).watchReply,
}

// evaluation is one check under way.
type evaluation struct {
	*snapshot
	progress
	gate   *Gate
	whatIf *WhatIf // nil outside Explain

	in           rule.Input
	policy       *policy.Policy
	credential   policy.Credential
	verified     issuer.Result
	holderProven bool
	callsErr     error         // why the calls could not be read
	ownership    duty          // nil unless the reply may create or list what has an owner
	notFound     owner.Kind    // of the thing that is not the caller's
	metRules     bool          // the request came as far as the rules
	metLimits    bool          // the request came as far as the limits
	headers      check.Headers // for the upstream
	decision     check.Decision
}

// evaluations holds blank ones. Each is larger than all else that a check allocates.
var evaluations = sync.Pool{New: func() any { return new(evaluation) }}

func (g *Gate) newEvaluation(r *check.Request) *evaluation {
	e := evaluations.Get().(*evaluation)
	e.snapshot, e.gate, e.in.Request, e.in.Token = g.current.Load(), g, r, noToken
	return e
}

// recycle gives up an evaluation whose decision has been copied out.
func (e *evaluation) recycle() {
	if e.decision.Reply == nil { // whose duties may still read it
		*e = evaluation{}
		evaluations.Put(e)
	}
}

// conclude runs once for each check, when its decision is made.
func (e *evaluation) conclude() {
	e.noteBasis()
	e.askGuestToSignIn()
	e.formRefusal()
}
