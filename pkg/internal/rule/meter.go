package rule

import (
	"slices"
	"time"

	"github.com/google/cel-go/common/ast"
	"github.com/google/cel-go/common/types/ref"
	"github.com/google/cel-go/interpreter"
)

// cel-go's own cost limit is not used. It charges for a call after making it,
// and its bookkeeping is quadratic in the turns of a loop, so that a long list
// in a tool's arguments would buy seconds of CPU within the limit.
const (
	// maxCost is what one expression may spend on one request.
	maxCost = 1_000_000

	// maxTime backs that up, in case some work has too low a price. The clock is
	// read once in so many payments, and so never by a rule without a loop.
	maxTime       = time.Second
	clockInterval = 64

	// inputName resolves to the Input itself. No expression can spell it.
	inputName = "#input"
)

// budget is what the running expression may still spend.
type budget struct {
	units    int
	payments int
	deadline time.Time
}

// spend ends an evaluation that is over its budget by a panic, which cel-go
// recovers. An error value would not do: || and loops go on after one.
func (b *budget) spend(cost int) {
	b.units -= cost
	if b.payments++; b.payments%clockInterval == 0 {
		if b.deadline.IsZero() {
			b.deadline = time.Now().Add(maxTime)
		} else if time.Until(b.deadline) < 0 {
			b.units = -1
		}
	}
	if b.units < 0 {
		panic(interpreter.EvalCancelledError{Cause: interpreter.CostLimitExceeded, Message: string(errCost)})
	}
}

func spend(frame *interpreter.ExecutionFrame, cost int) {
	if cost > 0 {
		in, _ := frame.ResolveName(inputName)
		in.(*Input).budget.spend(cost)
	}
}

// meter returns a decorator that makes an expression pay for work before doing it.
func meter(tree *ast.AST) interpreter.InterpretableDecoratorV2 {
	priced := prices(tree)
	return func(node interpreter.InterpretableV2) (interpreter.InterpretableV2, error) {
		if call, ok := node.(interpreter.InterpretableCall); ok && slices.Contains(quadratic, call.Function()) {
			node = quadraticCall{call}
		}
		price := priced[node.ID()]
		if price == nil {
			return node, nil
		}
		if attribute, ok := node.(interpreter.InterpretableAttribute); ok {
			return meteredAttribute{attribute, price}, nil
		}
		return meteredNode{node, price}, nil
	}
}

type meteredNode struct {
	interpreter.InterpretableV2
	price price
}

func (n meteredNode) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	return n.price.pay(frame, n.InterpretableV2.Exec(frame))
}

func (n meteredNode) Eval(vars interpreter.Activation) ref.Val {
	return n.Exec(interpreter.AsFrame(vars))
}

// meteredAttribute is a meteredNode that the planner can still use as an index.
type meteredAttribute struct {
	interpreter.InterpretableAttribute
	price price
}

func (a meteredAttribute) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	return a.price.pay(frame, a.InterpretableAttribute.Exec(frame))
}

func (a meteredAttribute) Eval(vars interpreter.Activation) ref.Val {
	return a.Exec(interpreter.AsFrame(vars))
}

func (p price) pay(frame *interpreter.ExecutionFrame, value ref.Val) ref.Val {
	spend(frame, p(value))
	return value
}

// quadraticCall pays for its first argument times the others, or times itself.
type quadraticCall struct{ interpreter.InterpretableCall }

func (c quadraticCall) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	args := c.Args()
	first := weight(args[0].Exec(frame))
	if len(args) == 1 {
		spend(frame, first*first)
	}
	for _, arg := range args[1:] {
		spend(frame, first*weight(arg.Exec(frame)))
	}
	return c.InterpretableCall.Exec(frame)
}

func (c quadraticCall) Eval(vars interpreter.Activation) ref.Val {
	return c.Exec(interpreter.AsFrame(vars))
}
