package rule

import (
	"regexp/syntax"
	"slices"

	"github.com/google/cel-go/common/ast"
	"github.com/google/cel-go/common/operators"
	"github.com/google/cel-go/common/overloads"
	"github.com/google/cel-go/common/types"
	"github.com/google/cel-go/common/types/ref"
	"github.com/google/cel-go/common/types/traits"
)

// A unit of cost is roughly one operation of the interpreter.
const (
	bytesPerUnit      = 16
	regexStepsPerUnit = 8
	unknownRegexSteps = 1000 // for each byte, when the pattern is not a literal
)

var (
	// constantTime functions do not walk their arguments.
	constantTime = []string{
		operators.LogicalAnd, operators.LogicalOr, operators.LogicalNot, operators.NotStrictlyFalse, operators.Conditional,
		operators.Index, operators.OptIndex, operators.OptSelect, "or", "orValue",
	}
	// quadratic functions walk one argument for each part of another.
	quadratic = []string{"distinct", "sets.contains", "sets.equivalent", "sets.intersects", "indexOf", "lastIndexOf", "replace"}
)

// price says what is to be paid for a node's value before anything uses it.
type price func(ref.Val) int

// prices returns the price of each node that has one, by ID.
func prices(tree *ast.AST) map[int64]price {
	priced := map[int64]price{}
	ast.PostOrderVisit(tree.Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		if loop := e.AsComprehension(); e.Kind() == ast.ComprehensionKind {
			turn := countNodes(loop.LoopStep())
			priced[loop.LoopCondition().ID()] = func(ref.Val) int { return turn }
		}
		if e.Kind() != ast.CallKind || slices.Contains(constantTime, e.AsCall().FunctionName()) {
			return
		}
		for _, operand := range operands(e.AsCall()) {
			if readsInput(operand) && tree.GetType(operand.ID()).Kind() != types.BoolKind {
				priced[operand.ID()] = operandPrice(e.AsCall())
			}
		}
	}))
	return priced
}

func operandPrice(call ast.CallExpr) price {
	switch call.FunctionName() {
	case overloads.Size: // which counts a string's runes, but no list's items
		return func(value ref.Val) int { return textLength(value) / bytesPerUnit }
	case overloads.Matches:
		steps := regexSteps(operands(call)[1])
		return func(value ref.Val) int { return textLength(value) * steps / regexStepsPerUnit }
	default:
		return func(value ref.Val) int { return weight(value) }
	}
}

// regexSteps returns the most steps that a pattern can take for each byte.
func regexSteps(pattern ast.Expr) int {
	if text, ok := stringLiteral(pattern); ok {
		if parsed, err := syntax.Parse(text, syntax.Perl); err == nil {
			if program, err := syntax.Compile(parsed.Simplify()); err == nil {
				return len(program.Inst)
			}
		}
	}
	return unknownRegexSteps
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

func textLength(value ref.Val) int {
	text, _ := value.(types.String)
	return len(text)
}

// weight is the cost of one walk over a CEL value, or over the Go value in it.
func weight(value any) int {
	switch value := value.(type) {
	case types.String:
		return len(value) / bytesPerUnit
	case string:
		return len(value) / bytesPerUnit
	case types.Bytes:
		return len(value) / bytesPerUnit
	case traits.Lister, traits.Mapper:
		return weight(value.(ref.Val).Value())
	case []any:
		return listWeight(value)
	case []string:
		return listWeight(value)
	case []ref.Val:
		return listWeight(value)
	case map[string]any:
		return mapWeight(value)
	case map[string]string:
		return mapWeight(value)
	case map[string][]string:
		return mapWeight(value)
	case map[ref.Val]ref.Val:
		return mapWeight(value)
	default:
		return 0
	}
}

func listWeight[T any](items []T) int {
	total := len(items)
	for _, item := range items {
		total += weight(item)
	}
	return total
}

func mapWeight[K comparable, V any](entries map[K]V) int {
	total := len(entries)
	for key, value := range entries {
		total += weight(key) + weight(value)
	}
	return total
}
