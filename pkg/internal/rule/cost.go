package rule

import (
	"slices"

	"github.com/google/cel-go/cel"
	"github.com/google/cel-go/common/ast"
	"github.com/google/cel-go/common/operators"
	"github.com/google/cel-go/common/overloads"
	"github.com/google/cel-go/common/types"
	"github.com/google/cel-go/common/types/ref"
	"github.com/google/cel-go/common/types/traits"
	"github.com/google/cel-go/interpreter"
)

// maxCost is in cel-go's units: about one for each operation, list item or ten characters.
const maxCost = 100_000

// linear functions take at most one pass over their arguments and build nothing.
var linear = []string{
	operators.LogicalAnd, operators.LogicalOr, operators.LogicalNot, operators.Conditional,
	operators.Equals, operators.NotEquals, operators.Less, operators.LessEquals, operators.Greater, operators.GreaterEquals,
	operators.In, operators.Index, operators.OptIndex, operators.OptSelect, "orValue", "hasValue",
	overloads.Size, overloads.StartsWith, overloads.EndsWith, overloads.Contains,
}

// quadratic functions compare every item with every other.
var quadratic = []string{"distinct", "sets.contains", "sets.equivalent", "sets.intersects"}

// bounds returns the options that keep an expression's cost bounded. Metering
// makes evaluation ten times slower, and most rules need none: without loops
// and with only linear functions, the limits on tokens and bodies bound them.
func bounds(checked *ast.AST) []cel.ProgramOption {
	metered := false
	ast.PreOrderVisit(checked.Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		if e.Kind() == ast.ComprehensionKind || e.Kind() == ast.CallKind && !slices.Contains(linear, e.AsCall().FunctionName()) {
			metered = true
		}
	}))
	if !metered {
		return nil
	}
	return []cel.ProgramOption{cel.CostLimit(maxCost), cel.CostTracking(scanCost{}), cel.CustomDecoratorV2(chargeFirst)}
}

// scanCost prices `in` on a claim's list, which cel-go takes as free because
// its type is unknown at load.
type scanCost struct{}

func (scanCost) CallCost(function, _ string, args []ref.Val, _ ref.Val) *uint64 {
	if function != operators.In {
		return nil
	}
	return new(length(args[1]))
}

// chargeFirst stops a quadratic call before it runs. cel-go charges afterwards,
// which for a million items is hours late.
func chargeFirst(node interpreter.InterpretableV2) (interpreter.InterpretableV2, error) {
	if call, ok := node.(interpreter.InterpretableCall); ok && slices.Contains(quadratic, call.Function()) {
		return quadraticCall{call}, nil
	}
	return node, nil
}

type quadraticCall struct{ interpreter.InterpretableCall }

func (c quadraticCall) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	args := c.Args()
	if length(args[0].Exec(frame))*length(args[len(args)-1].Exec(frame)) > maxCost {
		return types.WrapErr(errCost)
	}
	return c.InterpretableCall.Exec(frame)
}

func (c quadraticCall) Eval(vars interpreter.Activation) ref.Val {
	return c.Exec(interpreter.AsFrame(vars))
}

func length(value ref.Val) uint64 {
	if list, ok := value.(traits.Lister); ok {
		size, _ := list.Size().(types.Int)
		return uint64(max(size, 0))
	}
	return 1
}
