import { type Book, CREDIT_MS } from '@shardwright/inputs';
import type { RedisLink } from './redis.js';

// KEYS: when the limit is next free. ARGV: the cost of a request and the most credit, in milliseconds.
// As bookInMemory, by Redis's clock. A key that is lost only forgives what was owed.
const BOOK = `
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
local paidAt = math.max(tonumber(redis.call('GET', KEYS[1]) or now), now - ARGV[2]) + ARGV[1]
redis.call('SET', KEYS[1], string.format('%.3f', paidAt), 'PX', math.ceil(paidAt - now) + 60000)
return math.ceil(paidAt - now)`;

/** All workers of a job draw on this one rate limit. */
export function bookInRedis(link: RedisLink, name: string): Book {
  return async (line, costMs) =>
    Number(await link.client.eval(BOOK, 1, link.key(`limit:${name}:${line}`), costMs, CREDIT_MS));
}
