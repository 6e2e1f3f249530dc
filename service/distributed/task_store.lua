-- Every change to the task store, each one atomic and on Redis's own clock.
-- ARGV: the action, its fields as JSON, and a payload: a request's body, or the result that
-- takes its place. A long payload comes under the key `given.staged` instead.
--
-- No record has an expiry, so a volatile-* policy never evicts one. `sweep` deletes them.
-- An action that runs twice, as it does after a lost reply, does no harm.

local given = cjson.decode(ARGV[2])
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6

local DUE = 'fluidq:due'            -- id: when the sweep must next look at the record
local STORED = 'fluidq:stored'      -- the bytes that jobs take
local LEADERS = 'fluidq:leaders'    -- identity: the id of the task that is solving it
local FAILURES = 'fluidq:failures'  -- code: the number of jobs that failed with it
local WORKERS = 'fluidq:workers'    -- name: until when it counts as alive
local KEYED = 'fluidq:idempotency'  -- digest of an Idempotency-Key: the id of its job
local SWEEPS = 'fluidq:sweeps'      -- when the last one ran, and since when without a gap
local SWEEP_BATCH = 200
local TRIAL_DELAY = 0.1             -- seconds in which a free worker would have claimed a job
local TRIAL_WAIT = 2                -- seconds that a trial run waits for an identical task to end

local function key(id) return 'fluidq:task:' .. id end
local function payload(id) return key(id) .. ':payload' end
local function get(id, field) return redis.call('HGET', key(id), field) end
local function set(id, ...) redis.call('HSET', key(id), ...) end
local function members(status, lane) return 'fluidq:' .. status .. ':' .. lane end
local function is_known(id) return get(id, 'version') == given.version end
local function is_job(id) return get(id, 'lane') == 'jobs' and get(id, 'part') ~= '1' end
local function is(id, status) return get(id, 'status') == status end
local function is_open(id) return is(id, 'queued') or is(id, 'running') end
local function is_held(id) return is(id, 'running') and get(id, 'holder') == given.holder end
local function has_trial_run(id)
  return is(id, 'queued') and now < tonumber(get(id, 'trial_until') or 0)
end
local function holds_trial_run(id)
  return is(id, 'queued') and get(id, 'trial_holder') == given.holder
end
local function stored() return tonumber(redis.call('GET', STORED) or 0) end
local function sweep_after(id, seconds) redis.call('ZADD', DUE, now + seconds, id) end

local function resize(id, size)
  if is_job(id) then
    redis.call('INCRBY', STORED, size - (get(id, 'size') or 0))
    set(id, 'size', size)
  end
end

local function move(id, status)
  local lane, identity = get(id, 'lane'), get(id, 'identity')
  redis.call('SREM', members('queued', lane), id)
  redis.call('SREM', members('running', lane), id)
  if redis.call('HGET', LEADERS, identity) == id then redis.call('HDEL', LEADERS, identity) end
  set(id, 'status', status)
  if is_open(id) then
    redis.call('SADD', members(status, lane), id)
    set(id, 'since', now)
    sweep_after(id, get(id, 'lease'))
  end
end

local function keep_payload(id)
  if given.staged then
    redis.call('RENAME', given.staged, payload(id))
    redis.call('PERSIST', payload(id))
  else
    redis.call('SET', payload(id), ARGV[3])
  end
  set(id, 'length', given.length)
  resize(id, get(id, 'overhead') + given.length)
end

local function close(id, status)
  if status ~= 'succeeded' then
    redis.call('UNLINK', payload(id))
    resize(id, get(id, 'overhead'))
  end
  move(id, status)
  set(id, 'expires_at', now + get(id, 'retention'))
  sweep_after(id, get(id, 'retention'))
  if not is_job(id) then
    redis.call('RPUSH', key(id) .. ':ended', 1)
    redis.call('EXPIRE', key(id) .. ':ended', 10)
  end
end

local function fail(id, problem)
  set(id, 'error', problem)
  close(id, 'failed')
  if is_job(id) then redis.call('HINCRBY', FAILURES, cjson.decode(problem).code, 1) end
end

local function succeed(id)
  if is_job(id) and stored() + given.length > tonumber(get(id, 'result_room')) then
    return fail(id, given.store_full)
  end
  keep_payload(id)
  set(id, 'key', given.key, 'cached', given.cached, 'progress', 1)
  close(id, 'succeeded')
end

local function forget(id)
  if get(id, 'lane') then
    move(id, 'cancelled')
    resize(id, 0)
  end
  local idempotency_key = get(id, 'idempotency_key')
  if idempotency_key then redis.call('HDEL', KEYED, idempotency_key) end
  redis.call('UNLINK', key(id), payload(id), key(id) .. ':ended')
  redis.call('ZREM', DUE, id)
end

local actions = {}

-- With a `key`, the payload is the cached answer; without one, the request's body.
-- Gives a verdict and, if that is 'accepted', the task's id: an earlier one for a repeated request.
function actions.submit(id)
  local record = given.record
  local earlier = record.idempotency_key and redis.call('HGET', KEYED, record.idempotency_key)
  if earlier and get(earlier, 'status') then
    local same = get(earlier, 'identity') == record.identity
      or get(earlier, 'fingerprint') == record.fingerprint
    return same and {'accepted', earlier} or {'key_reused'}
  end
  if get(id, 'status') then return {'accepted', id} end
  if record.lane == 'jobs' and stored() >= given.store_bytes then return {'store_full'} end
  if not given.key and redis.call('SCARD', members('queued', record.lane)) >= given.queue_size then
    return {'queue_full'}
  end
  for field, value in pairs(record) do set(id, field, value) end
  if record.idempotency_key then redis.call('HSET', KEYED, record.idempotency_key, id) end
  set(id, 'created_at', now, 'progress', 0, 'starts', 0)
  if given.key then
    succeed(id)
  else
    keep_payload(id)
    move(id, 'queued')
  end
  return {'accepted', id}
end

local function prolong_trial(id) set(id, 'trial_until', now + get(id, 'lease')) end
local function end_trial(id) redis.call('HDEL', key(id), 'trial_holder', 'trial_until') end

function actions.claim(id)
  if has_trial_run(id) then return 'later' end
  if is(id, 'queued') and is_known(id) then
    set(id, 'holder', given.holder, 'starts', get(id, 'starts') + 1)
    end_trial(id)
    move(id, 'running')
  end
  return is_held(id) and 'held' or 'lost'
end

-- A job that waits behind others gets a trial run: a few seconds, in case that is all it needs.
-- Meanwhile it stays queued, and keeps its place.
function actions.claim_trial(id)
  if holds_trial_run(id) then return 'held' end
  if not is(id, 'queued') or not is_known(id) or has_trial_run(id) then return 'lost' end
  local is_behind = redis.call('SCARD', members('running', 'jobs')) > 0
  if not is_behind or now < get(id, 'since') + TRIAL_DELAY then return 'later' end
  set(id, 'trial_holder', given.holder, 'trial_since', now)
  prolong_trial(id)
  return 'held'
end

local function renew_trial(id)
  prolong_trial(id)
  local has_leader = get(id, 'fresh') == '0' and redis.call('HGET', LEADERS, get(id, 'identity'))
  return has_leader and now < get(id, 'trial_since') + TRIAL_WAIT and 'waiting' or 'leading'
end

-- Renews the lease. Of identical tasks one leads; the others wait, and then find it cached.
function actions.renew(id)
  if holds_trial_run(id) then return renew_trial(id) end
  if not is_held(id) then return 'lost' end
  sweep_after(id, get(id, 'lease'))
  local leader = id
  if get(id, 'fresh') == '0' then
    redis.call('HSETNX', LEADERS, get(id, 'identity'), id)
    leader = redis.call('HGET', LEADERS, get(id, 'identity'))
  end
  set(id, 'progress', leader == id and given.progress or get(leader, 'progress') or 0)
  return leader == id and 'leading' or 'waiting'
end

-- A worker that shuts down hands the task back. That does not count as a start.
function actions.release(id)
  if holds_trial_run(id) then end_trial(id) end
  if is_held(id) then
    set(id, 'starts', get(id, 'starts') - 1, 'progress', 0)
    move(id, 'queued')
  end
end

function actions.succeed(id) if is_held(id) or holds_trial_run(id) then succeed(id) end end
function actions.fail(id) if is_held(id) or holds_trial_run(id) then fail(id, given.problem) end end

function actions.overrun(id)
  if holds_trial_run(id) then end_trial(id) end
  if is_held(id) then close(id, 'overran') end
end

function actions.cancel(id)
  if is_known(id) and is_job(id) and is_open(id) then close(id, 'cancelled') end
end

actions.forget = forget

-- No worker can renew a lease while Redis is down or hangs, which shows as a gap between sweeps.
-- After a gap, no lease is treated as expired until sweeps have run for the length of a lease.
local function leases_are_valid()
  local last, since = unpack(redis.call('HMGET', SWEEPS, 'last', 'steady_since'))
  if not last or now - last > given.lease / 2 then since = now end
  redis.call('HSET', SWEEPS, 'last', now, 'steady_since', since)
  return now - since > given.lease
end

-- Gives each task whose message is to be sent again, as its id and its lane.
function actions.sweep()
  local again, leases = {}, leases_are_valid()
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', DUE, 0, now, 'LIMIT', 0, SWEEP_BATCH)) do
    local status, lane = get(id, 'status'), get(id, 'lane')
    if status and not is_known(id) then
      sweep_after(id, given.lease) -- It is left to a release that knows its format.
    elseif not is_open(id) then
      forget(id)
    elseif status == 'queued' and now > get(id, 'since') + get(id, 'patience') then
      fail(id, given.never_started)
    elseif status == 'queued' then
      sweep_after(id, get(id, 'lease'))
      -- The task is queued but Celery's list is empty, so its message was lost.
      if redis.call('LLEN', given.queues[lane]) == 0 then table.insert(again, {id, lane}) end
    elseif leases and tonumber(get(id, 'starts')) >= given.max_starts then
      fail(id, given.kept_dying)
    elseif leases then
      set(id, 'progress', 0)
      move(id, 'queued')
      table.insert(again, {id, lane})
    end
  end
  return again
end

-- A worker says that it is alive for so many seconds; any caller learns how many are.
function actions.workers(name)
  if name then redis.call('ZADD', WORKERS, now + given.seconds, name) end
  redis.call('ZREMRANGEBYSCORE', WORKERS, 0, now)
  return redis.call('ZCARD', WORKERS)
end

function actions.load()
  local counts = {queued = {}, running = {}, failed_jobs = {}}
  for _, lane in ipairs(given.lanes) do
    counts.queued[lane] = redis.call('SCARD', members('queued', lane))
    counts.running[lane] = redis.call('SCARD', members('running', lane))
  end
  for _, code in ipairs(redis.call('HKEYS', FAILURES)) do
    counts.failed_jobs[code] = tonumber(redis.call('HGET', FAILURES, code))
  end
  return cjson.encode(counts)
end

if given.staged and redis.call('STRLEN', given.staged) ~= given.length then
  return redis.error_reply('the staged payload was evicted')
end
-- When Redis is out of memory, it refuses a script whose first write could take memory, and lets
-- any other script run to its end. Only a new payload has to wait for room: leases, cancelling and
-- the sweep must go on, or nothing would ever be freed. So they start with a harmless delete.
local adds_payload = ARGV[1] == 'submit' or ARGV[1] == 'succeed'
if given.staged or not adds_payload then redis.call('UNLINK', 'fluidq:nothing') end
local reply = actions[ARGV[1]](given.id)
if given.staged then redis.call('UNLINK', given.staged) end
return reply
