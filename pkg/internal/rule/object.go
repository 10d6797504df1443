package rule

import (
	"errors"
	"maps"
	"reflect"
	"slices"

	"github.com/google/cel-go/cel"
	"github.com/google/cel-go/common/types"
	"github.com/google/cel-go/common/types/ref"
	"github.com/google/cel-go/common/types/traits"
)

// objectType is the type of a variable with fixed fields, so that a misspelt
// one fails at load.
type objectType struct {
	typ    *cel.Type
	fields map[string]field
}

// objectTypes holds every type that object has made, by name.
var objectTypes = map[string]*objectType{}

func object(name string, fields map[string]field) field {
	t := &objectType{cel.ObjectType("actgate."+name, traits.IndexerType, traits.FieldTesterType), fields}
	objectTypes[t.typ.TypeName()] = t
	return field{t.typ, func(in *Input) any { return objectValue{t, in} }}
}

func (t *objectType) fieldNames() []string { return slices.Sorted(maps.Keys(t.fields)) }

// objectProvider tells the type checker of the object types.
type objectProvider struct{ types.Provider }

func (p objectProvider) FindStructType(name string) (*types.Type, bool) {
	if t, found := objectTypes[name]; found {
		return types.NewTypeTypeWithParam(t.typ), true
	}
	return p.Provider.FindStructType(name)
}

func (p objectProvider) FindStructFieldType(name, fieldName string) (*types.FieldType, bool) {
	if t, found := objectTypes[name]; found {
		f, found := t.fields[fieldName]
		return &types.FieldType{Type: f.typ}, found
	}
	return p.Provider.FindStructFieldType(name, fieldName)
}

// objectValue is a view of an Input that fetches a field when it is read.
type objectValue struct {
	of *objectType
	in *Input
}

func (o objectValue) Get(name ref.Val) ref.Val {
	key, _ := name.Value().(string)
	f, found := o.of.fields[key]
	if !found {
		return types.NoSuchOverloadErr()
	}
	return types.DefaultTypeAdapter.NativeToValue(f.get(o.in))
}

// IsSet answers has() as for a proto3 message: a field is set unless it is empty.
func (o objectValue) IsSet(name ref.Val) ref.Val {
	switch value := o.Get(name).(type) {
	case *types.Err:
		return value
	case objectValue:
		return types.Bool(slices.ContainsFunc(value.of.fieldNames(), func(name string) bool {
			return value.IsSet(types.String(name)) == types.True
		}))
	case traits.Sizer:
		return types.Bool(value.Size() != types.IntZero)
	default:
		return types.Bool(value != types.False)
	}
}

func (o objectValue) Equal(other ref.Val) ref.Val { return types.Bool(other == ref.Val(o)) }
func (o objectValue) Type() ref.Type              { return o.of.typ }
func (o objectValue) Value() any                  { return o }

func (o objectValue) ConvertToType(to ref.Type) ref.Val {
	if to == types.TypeType {
		return o.of.typ
	}
	return types.NoSuchOverloadErr()
}

func (objectValue) ConvertToNative(reflect.Type) (any, error) {
	return nil, errors.ErrUnsupported
}
