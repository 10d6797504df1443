package limit

import (
	"context"
	_ "embed"
	"errors"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/actgate/actgate/pkg/internal/store"
)

//go:embed spend.lua
var spendSource string

var errBadAnswer = errors.New("the answer of Redis does not fit the question")

// shared counts for all replicas.
type shared struct {
	conn   *store.Conn
	keys   []string
	script *redis.Script
}

func newShared(conn *store.Conn, clock string) *shared {
	return &shared{conn, []string{conn.Key("limits"), conn.Key("limits:lapses")}, redis.NewScript(clock + spendSource)}
}

func (s *shared) spend(ctx context.Context, charges []Charge, capacity int) error {
	args := append(make([]any, 0, 1+7*len(charges)), capacity)
	for _, c := range charges {
		room := c.Limit.max - c.Cost
		args = append(args, string(c.Limit.id[:])+string(c.key[:]), c.Limit.shadow, c.Limit.slot,
			int64(room/one), int64(room%one), int64(c.Cost/one), int64(c.Cost%one))
	}
	answers, err := s.conn.Run(ctx, s.script, s.keys, args...).Int64Slice()
	if err != nil {
		return err
	}
	if len(answers) != len(charges) {
		return errBadAnswer
	}
	for i, answer := range answers {
		charges[i].Full, charges[i].Wait = answer < 0, time.Duration(max(answer, 0))*time.Millisecond
	}
	return nil
}

func (s *shared) start() { s.conn.Start() }
