package config

import (
	"regexp"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// Unread matches the top-level keys that are no settings: those that only hold
// anchors, as in Compose files, and the one that names a schema for editors.
var Unread = regexp.MustCompile(`^(x-|\$schema$)`)

// merge adds the sections of a document to the root, p. Lists and maps are
// joined; any other section may be given once.
func (p Place) merge(document Place, schema protoreflect.MessageDescriptor) {
	for name, section := range document.entries() {
		field := schema.Fields().ByName(protoreflect.Name(name))
		switch {
		case Unread.MatchString(name):
		case field == nil:
			p.refuseKey(section, schema)
		case !section.fits(field):
			p.load.refused[subject{p.node, name}] = true
		case field.IsList():
			p.adopt(p.joined(section, yaml.SequenceNode).node, section.file, items(section.node)...)
		case field.IsMap():
			joined := p.joined(section, yaml.MappingNode)
			for _, entry := range section.entries() {
				joined.addOnce(entry)
			}
		default:
			p.addOnce(section)
		}
	}
}

// joined returns the root's own node for a section, to which each document adds.
func (p Place) joined(section Place, kind yaml.Kind) Place {
	name := section.key.Value
	if p.Field(name).absent != "" {
		p.adopt(p.node, section.file, section.key, &yaml.Node{Kind: kind, Line: section.node.Line, Column: section.node.Column})
	}
	return p.Field(name)
}

func (p Place) addOnce(entry Place) {
	if first := p.Entry(entry.key.Value); first.absent == "" {
		entry.Key().Errorf("%q is already set at %s; keep one of the two", entry.key.Value, first.Key())
		return
	}
	p.adopt(p.node, entry.file, entry.key, entry.node)
}

func (p Place) adopt(parent *yaml.Node, from *file, nodes ...*yaml.Node) {
	parent.Content = append(parent.Content, nodes...)
	for _, node := range nodes {
		p.load.origins[node] = from
	}
}
