package rule

import (
	"slices"

	"github.com/google/cel-go/common/ast"
	"github.com/google/cel-go/common/operators"
	"github.com/google/cel-go/common/overloads"
	"github.com/google/cel-go/common/types"
	"github.com/google/cel-go/common/types/ref"
	"github.com/google/cel-go/common/types/traits"
	"github.com/google/cel-go/interpreter"
)

// cel-go's own cost limit is not used. It charges for a call after making it,
// and its bookkeeping is quadratic in the turns of a loop, so that a long list
// in a tool's arguments would buy seconds of CPU within the limit.
const (
	// maxCost is what one expression may spend on one request: a unit for each
	// operation in a loop's turn, and for each list item or 16 bytes passed to a function.
	maxCost      = 1_000_000
	bytesPerUnit = 16

	// inputName resolves to the Input itself. No expression can spell it.
	inputName = "#input"
)

var (
	// constantTime functions do not walk their arguments.
	constantTime = []string{
		operators.LogicalAnd, operators.LogicalOr, operators.LogicalNot, operators.NotStrictlyFalse, operators.Conditional,
		operators.Index, operators.OptIndex, operators.OptSelect, overloads.Size, "or", "orValue",
	}
	// quadratic functions compare every item with every other.
	quadratic = []string{"distinct", "sets.contains", "sets.equivalent", "sets.intersects"}
)

// meter returns a decorator that makes an expression pay for work before doing it.
func meter(tree *ast.AST) interpreter.InterpretableDecoratorV2 {
	prices := map[int64]int{} // by node
	ast.PostOrderVisit(tree.Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		if loop := e.AsComprehension(); e.Kind() == ast.ComprehensionKind {
			prices[loop.LoopCondition().ID()] = countNodes(loop.LoopStep())
		}
		if e.Kind() == ast.CallKind && !slices.Contains(constantTime, e.AsCall().FunctionName()) {
			for _, operand := range operands(e.AsCall()) {
				if readsInput(operand) && tree.GetType(operand.ID()).Kind() != types.BoolKind {
					prices[operand.ID()] = 0
				}
			}
		}
	}))

	return func(node interpreter.InterpretableV2) (interpreter.InterpretableV2, error) {
		if call, ok := node.(interpreter.InterpretableCall); ok && slices.Contains(quadratic, call.Function()) {
			node = quadraticCall{call}
		}
		price, metered := prices[node.ID()]
		if !metered {
			return node, nil
		}
		if attribute, ok := node.(interpreter.InterpretableAttribute); ok {
			return meteredAttribute{attribute, price}, nil
		}
		return meteredNode{node, price}, nil
	}
}

func operands(call ast.CallExpr) []ast.Expr {
	if call.IsMemberFunction() {
		return append([]ast.Expr{call.Target()}, call.Args()...)
	}
	return call.Args()
}

// readsInput reports whether a node's value can be larger than its text. A
// macro's own accumulator, whose name starts with @, only ever grows by one.
func readsInput(node ast.Expr) bool {
	reads := false
	ast.PostOrderVisit(node, ast.NewExprVisitor(func(e ast.Expr) {
		reads = reads || e.Kind() == ast.IdentKind && e.AsIdent()[0] != '@' || e.Kind() == ast.CallKind
	}))
	return reads
}

func countNodes(node ast.Expr) (count int) {
	ast.PostOrderVisit(node, ast.NewExprVisitor(func(ast.Expr) { count++ }))
	return count
}

// meteredNode pays a fixed price, and for the size of its value.
type meteredNode struct {
	interpreter.InterpretableV2
	price int
}

func (n meteredNode) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	value := n.InterpretableV2.Exec(frame)
	spend(frame, n.price+size(value))
	return value
}

func (n meteredNode) Eval(vars interpreter.Activation) ref.Val {
	return n.Exec(interpreter.AsFrame(vars))
}

// meteredAttribute is a meteredNode that the planner can still use as an index.
type meteredAttribute struct {
	interpreter.InterpretableAttribute
	price int
}

func (a meteredAttribute) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	return meteredNode{a.InterpretableAttribute, a.price}.Exec(frame)
}

func (a meteredAttribute) Eval(vars interpreter.Activation) ref.Val {
	return a.Exec(interpreter.AsFrame(vars))
}

type quadraticCall struct{ interpreter.InterpretableCall }

func (c quadraticCall) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	args := c.Args()
	spend(frame, size(args[0].Exec(frame))*size(args[len(args)-1].Exec(frame)))
	return c.InterpretableCall.Exec(frame)
}

func (c quadraticCall) Eval(vars interpreter.Activation) ref.Val {
	return c.Exec(interpreter.AsFrame(vars))
}

// spend ends an evaluation that is over its budget by a panic, which cel-go
// recovers. An error value would not do: || and loops go on after one.
func spend(frame *interpreter.ExecutionFrame, cost int) {
	if cost == 0 {
		return
	}
	resolved, _ := frame.ResolveName(inputName)
	in := resolved.(*Input)
	if in.budget -= cost; in.budget < 0 {
		panic(interpreter.EvalCancelledError{Cause: interpreter.CostLimitExceeded, Message: string(errCost)})
	}
}

func size(value ref.Val) int {
	switch value := value.(type) {
	case types.String:
		return len(value) / bytesPerUnit
	case types.Bytes:
		return len(value) / bytesPerUnit
	case traits.Lister:
		items, _ := value.Size().(types.Int)
		return int(items)
	default:
		return 0
	}
}
