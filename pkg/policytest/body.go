package policytest

import (
	"errors"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	actgatev1 "github.com/actgate/actgate/proto/actgate/v1"
)

type rpcRequest[Params any] struct {
	Version string `json:"jsonrpc"`
	ID      int    `json:"id,omitzero"` // none in a notification
	Method  string `json:"method"`
	Params  Params `json:"params,omitempty"`
}

type mcpParams struct {
	Name      string         `json:"name,omitempty"`
	URI       string         `json:"uri,omitempty"`
	Arguments jsontext.Value `json:"arguments,omitzero"`
	Others    jsontext.Value `json:",inline"`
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
	batch := make([]rpcRequest[mcpParams], len(calls))
	for i, call := range calls {
		var err error
		if batch[i], err = mcpRequest(i+1, call); err != nil {
			return "", err
		}
	}
	if len(batch) == 1 {
		return marshal(batch[0])
	}
	return marshal(batch)
}

func mcpRequest(id int, call *actgatev1.TestMcpCall) (rpcRequest[mcpParams], error) {
	request := rpcRequest[mcpParams]{Version: "2.0", ID: id, Method: call.GetMethod(), Params: mcpParams{
		Name:      call.GetTool() + call.GetPrompt(),
		URI:       call.GetResource(),
		Arguments: valueOf(call.GetArguments()),
		Others:    valueOf(call.GetParams()),
	}}
	switch {
	case count(call.GetTool() != "", call.GetPrompt() != "", call.GetResource() != "", call.GetMethod() != "") != 1:
		return request, errors.New("an MCP call has exactly one of tool, prompt, resource and method")
	case call.GetArguments() != nil && request.Params.Name == "":
		return request, errors.New("arguments belong to a tool or a prompt; a method takes params")
	case call.GetParams() != nil && (call.GetMethod() == "" || request.Params.Others.Kind() != '{'):
		return request, errors.New("params are a mapping, and belong to a method; a tool or a prompt takes arguments")
	case call.GetTool() != "":
		request.Method = "tools/call"
	case call.GetPrompt() != "":
		request.Method = "prompts/get"
	case call.GetResource() != "":
		request.Method = "resources/read"
	case strings.HasPrefix(request.Method, "notifications/"):
		request.ID = 0
	}
	return request, nil
}

// a2aBody puts the task where the method has it, in v1.0 or in v0.3.
func a2aBody(call *actgatev1.TestA2ACall) (string, error) {
	request := rpcRequest[a2aParams]{Version: "2.0", ID: 1, Method: call.GetMethod()}
	switch method := call.GetMethod(); {
	case method == "":
		return "", errors.New("an A2A call needs a method, such as SendMessage")
	case strings.HasSuffix(method, "Message"), strings.HasPrefix(method, "message/"):
		request.Params.Message = &a2aParams{TaskID: call.GetTaskId()}
	case strings.Contains(method, "TaskPushNotificationConfig"), method == "tasks/pushNotificationConfig/set":
		request.Params.TaskID = call.GetTaskId()
	default:
		request.Params.ID = call.GetTaskId()
	}
	return marshal(request)
}

func valueOf(value *actgatev1.Json) jsontext.Value {
	if value == nil {
		return nil
	}
	return jsontext.Value(value.GetText())
}

func marshal(value any) (string, error) {
	text, err := json.Marshal(value, json.Deterministic(true))
	return string(text), err
}
