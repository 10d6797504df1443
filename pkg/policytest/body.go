package policytest

import (
	"errors"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	actgatev1 "github.com/actgate/actgate/proto/actgate/v1"
)

// noID makes a message a notification.
const noID = 0

type mcpParams struct {
	Name      string         `json:"name,omitempty"`
	URI       string         `json:"uri,omitempty"`
	Arguments jsontext.Value `json:"arguments,omitzero"`
}

type a2aParams struct {
	ID      string     `json:"id,omitempty"`
	TaskID  string     `json:"taskId,omitempty"`
	Message *a2aParams `json:"message,omitzero"`
}

func bodyForms(spec *actgatev1.TestRequest) int {
	return count(spec.GetBody() != "", spec.GetJson() != nil, len(spec.GetMcp()) > 0, spec.GetA2A() != nil)
}

func count(conditions ...bool) (n int) {
	for _, holds := range conditions {
		if holds {
			n++
		}
	}
	return n
}

func bodyOf(spec *actgatev1.TestRequest) (string, error) {
	switch {
	case bodyForms(spec) > 1:
		return "", errors.New("a request has one body; keep one of body, json, mcp and a2a")
	case spec.GetJson() != nil:
		return spec.GetJson().GetText(), nil
	case len(spec.GetMcp()) > 0:
		return mcpBody(spec.GetMcp())
	case spec.GetA2A() != nil:
		return a2aBody(spec.GetA2A())
	}
	return spec.GetBody(), nil
}

func mcpBody(calls []*actgatev1.TestMcpCall) (string, error) {
	batch := make([]string, len(calls))
	for i, call := range calls {
		var err error
		if batch[i], err = mcpMessage(i+1, call); err != nil {
			return "", err
		}
	}
	if len(batch) == 1 {
		return batch[0], nil
	}
	return "[" + strings.Join(batch, ",") + "]", nil
}

func mcpMessage(id int, call *actgatev1.TestMcpCall) (string, error) {
	arguments, params := valueOf(call.GetArguments()), valueOf(call.GetParams())
	switch {
	case count(call.GetTool() != "", call.GetPrompt() != "", call.GetResource() != "", call.GetMethod() != "") != 1:
		return "", errors.New("an MCP call has exactly one of tool, prompt, resource and method")
	case arguments != nil && call.GetTool()+call.GetPrompt() == "":
		return "", errors.New("arguments belong to a tool or a prompt; a method takes params")
	case params != nil && (call.GetMethod() == "" || params.Kind() != '{'):
		return "", errors.New("params are a mapping, and belong to a method; a tool or a prompt takes arguments")
	case call.GetTool() != "":
		return rpcMessage(id, "tools/call", mcpParams{Name: call.GetTool(), Arguments: arguments})
	case call.GetPrompt() != "":
		return rpcMessage(id, "prompts/get", mcpParams{Name: call.GetPrompt(), Arguments: arguments})
	case call.GetResource() != "":
		return rpcMessage(id, "resources/read", mcpParams{URI: call.GetResource()})
	case strings.HasPrefix(call.GetMethod(), "notifications/"):
		return rpcMessage(noID, call.GetMethod(), params)
	default:
		return rpcMessage(id, call.GetMethod(), params)
	}
}

// a2aBody puts the task where the method has it, in v1.0 or in v0.3.
func a2aBody(call *actgatev1.TestA2ACall) (string, error) {
	switch method, task := call.GetMethod(), call.GetTaskId(); {
	case method == "":
		return "", errors.New("an A2A call needs a method, such as SendMessage")
	case strings.HasSuffix(method, "Message"), strings.HasPrefix(method, "message/"):
		return rpcMessage(1, method, a2aParams{Message: &a2aParams{TaskID: task}})
	case strings.Contains(method, "TaskPushNotificationConfig"), method == "tasks/pushNotificationConfig/set":
		return rpcMessage(1, method, a2aParams{TaskID: task})
	default:
		return rpcMessage(1, method, a2aParams{ID: task})
	}
}

func rpcMessage[Params any](id int, method string, params Params) (string, error) {
	text, err := json.Marshal(struct {
		Version string `json:"jsonrpc"`
		ID      int    `json:"id,omitzero"`
		Method  string `json:"method"`
		Params  Params `json:"params,omitzero"`
	}{"2.0", id, method, params})
	return string(text), err
}

func valueOf(value *actgatev1.Json) jsontext.Value {
	if value == nil {
		return nil
	}
	return jsontext.Value(value.GetText())
}
