package owner

import (
	"context"
	"slices"

	"github.com/redis/go-redis/v9"

	"github.com/actgate/actgate/pkg/internal/store"
)

const (
	maxKeys = 500 // in one call, so that none holds the server up
	full    = -2  // what renewScript returns in place of an index
)

// A hash has the holder of each key, and a sorted set the time at which it
// lapses, on Redis's clock. Neither has a TTL, which would let it be evicted.
const prelude = store.LuaClock + `
local holders, ends = KEYS[1], KEYS[2]
local function holderOf(key)
  return tonumber(redis.call('ZSCORE', ends, key) or 0) > now and redis.call('HGET', holders, key)
end
local function forget(keys)
  if #keys == 0 then return end
  redis.call('HDEL', holders, unpack(keys))
  redis.call('ZREM', ends, unpack(keys))
end
`

var (
	renewScript = redis.NewScript(prelude + `
local holder, ttl, mayAdd, needed, capacity = ARGV[1], tonumber(ARGV[2]), ARGV[3] == '1', tonumber(ARGV[4]), tonumber(ARGV[5])
local keys = {unpack(ARGV, 6)}
forget(redis.call('ZRANGEBYSCORE', ends, '-inf', now, 'LIMIT', 0, 100 + #keys))
for i, key in ipairs(keys) do
  local found = holderOf(key)
  if not found and mayAdd then needed = needed + 1
  elseif found ~= holder then return i - 1 end
end
if needed > 0 and redis.call('ZCARD', ends) + needed > capacity then return -2 end
for _, key in ipairs(keys) do
  redis.call('ZADD', ends, now + ttl, key)
  redis.call('HSET', holders, key, holder)
end
return -1`)

	heldByScript = redis.NewScript(prelude + `
local held = {}
for i = 2, #ARGV do held[i - 1] = holderOf(ARGV[i]) == ARGV[1] and 1 or 0 end
return held`)

	forgetScript = redis.NewScript(prelude + `forget(ARGV) return 0`)
)

type redisLedger struct{ conn *store.Conn }

func (r *redisLedger) renew(ctx context.Context, l lease) (foreign int, err error) {
	foreign, err = r.run(ctx, renewScript, l.keys, l.holder[:], l.ttl.Milliseconds(), l.mayAdd, l.spare, l.capacity).Int()
	if foreign == full {
		return noKey, ErrFull
	}
	return foreign, err
}

func (r *redisLedger) heldBy(ctx context.Context, holder digest, keys []digest) (held []bool, _ error) {
	for some := range slices.Chunk(keys, maxKeys) {
		more, err := r.run(ctx, heldByScript, some, holder[:]).BoolSlice()
		if err != nil {
			return nil, err
		}
		held = append(held, more...)
	}
	return held, nil
}

func (r *redisLedger) forget(ctx context.Context, keys []digest) error {
	return r.run(ctx, forgetScript, keys).Err()
}

func (r *redisLedger) start() { r.conn.Start() }

// run gives a script its arguments, and the keys after them.
func (r *redisLedger) run(ctx context.Context, script *redis.Script, keys []digest, args ...any) *redis.Cmd {
	for i := range keys {
		args = append(args, keys[i][:])
	}
	return r.conn.Run(ctx, script, []string{r.conn.Key("owners"), r.conn.Key("owners:until")}, args...)
}
