package store

import (
	"crypto/sha256"
	"encoding/binary"
	"log/slog"

	"github.com/actgate/actgate/pkg/internal/config"
	actgatev1 "github.com/actgate/actgate/proto/actgate/v1"
)

const defaultCapacity = 100_000

// LuaClock begins a script by setting now, in milliseconds. Redis's clock is the
// same for all replicas, so none can cut short what another has stored.
const LuaClock = "local time = redis.call('TIME') local now = time[1] * 1000 + math.floor(time[2] / 1000)\n"

// State is a checked state section: where limits and owners are kept.
type State struct {
	Server   Server // the zero value stands for this process's memory
	Capacity int    // of the keys of each limit, and of the things that have an owner
	Conn     *Conn  // to Server, after Succeed; nil for memory
}

// NewState checks the section, which may be nil. Problems go to at.
func NewState(cfg *actgatev1.State, at config.Place) State {
	s := State{Server: New(cfg, at), Capacity: defaultCapacity}
	if cfg != nil && cfg.Capacity != nil {
		if s.Capacity = int(cfg.GetCapacity()); s.Capacity == 0 {
			at.Field("capacity").Errorf("capacity must be at least 1")
		}
	}
	return s
}

// Shared reports whether the state is in Redis.
func (s State) Shared() bool { return s.Server != Server{} }

// Succeed returns s with a Conn: that of old if both name one server. It uses no network.
func (s State) Succeed(old State, log *slog.Logger) State {
	switch {
	case s.Server == old.Server:
		s.Conn = old.Conn
	case s.Shared():
		s.Conn = s.Server.Open(log)
	}
	return s
}

// Release closes the Conn, unless the State that stays has it too.
func (s State) Release(stays State) {
	if s.Conn != nil && s.Conn != stays.Conn {
		_ = s.Conn.Close()
	}
}

// Digest names a list of texts in the state, without showing them. Each has its
// length before it, so that no two lists run together.
func Digest(parts ...string) [sha256.Size]byte {
	text := make([]byte, 0, 256)
	for _, part := range parts {
		text = append(binary.AppendUvarint(text, uint64(len(part))), part...)
	}
	return sha256.Sum256(text)
}
