import fs from 'node:fs/promises';
import { isIP } from 'node:net';
import querystring from 'node:querystring';
import {
  invalidSpec,
  type Logger,
  messageOf,
  ShardwrightError,
  untilAborted,
  waitAfterFailures,
} from '@shardwright/base';
import { Redis, type RedisOptions } from 'ioredis';

export interface RedisAccess {
  /** redis://, rediss://, or redis+sentinel://host:port,host:port/master and its rediss+ twin. */
  redis: string;
  /** A PEM file with the CA of the server's certificate. */
  redisCa?: string | undefined;
  /** Keeps several installations apart in one Redis. */
  namespace?: string | undefined;
}

const PING_TIMEOUT_MS = 2000;
/** A connection that owes a reply for this long is made anew, which finds the new primary after a failover. */
const SILENCE_MS = 5000;
/** BullMQ's second connection waits up to ten seconds for a job. */
const BLOCKING_SILENCE_MS = 10_000 + SILENCE_MS;
const URL_PARTS = /^(rediss?)(\+sentinel)?:\/\/(?:([^:/@]*)(?::([^/]*))?@)?([^/@?]+)(?:\/([^?@]*))?$/;

export async function redisOptionsOf({
  redis,
  redisCa,
}: RedisAccess): Promise<{ options: RedisOptions; label: string }> {
  const [, scheme, sentinel, user, password, hosts = '', path = ''] = URL_PARTS.exec(redis) ?? [];
  const steps = path.split('/').filter(Boolean);
  const name = sentinel && steps.shift();
  const addresses = hosts.split(',').map((address) => /^\[?(.+?)\]?(?::(\d+))?$/.exec(address));
  if (!scheme || (sentinel ? !name : addresses.length > 1) || !/^\d*$/.test(steps.join('/'))) {
    throw invalidSpec(
      '--redis must be redis[s]://[user:password@]host[:port][/db] or redis[s]+sentinel://host:port,.../master[/db].',
    );
  }
  const nodes = addresses.map((parts) => ({
    host: parts?.[1],
    port: Number(parts?.[2] ?? (sentinel ? 26379 : 6379)),
  }));
  const ca =
    redisCa &&
    (await fs
      .readFile(redisCa)
      .catch((error) => Promise.reject(invalidSpec(`Cannot read --redis-ca: ${messageOf(error)}.`))));
  const tls = scheme === 'rediss' ? { ...(ca && { ca }) } : undefined;
  // Node sends no SNI unless it is told to. ioredis takes one name for all sentinels, and none for the primary that they name.
  const [host = '', ...otherHosts] = new Set(nodes.map((node) => node.host));
  const namedTls = tls && { ...tls, ...(otherHosts.length === 0 && !isIP(host) && { servername: host }) };
  const sentinelOptions = {
    name,
    sentinels: nodes,
    sentinelPassword: process.env.SHARDWRIGHT_SENTINEL_PASSWORD,
    sentinelTLS: namedTls,
    enableTLSForSentinelMode: tls !== undefined,
    // Leaves the old master as soon as the sentinels replace it.
    failoverDetector: true,
  };
  const options: RedisOptions = {
    ...(sentinel ? sentinelOptions : nodes[0]),
    username: user ? querystring.unescape(user) : undefined,
    password: password ? querystring.unescape(password) : process.env.SHARDWRIGHT_REDIS_PASSWORD,
    db: Number(steps[0] ?? 0),
    tls: sentinel ? tls : namedTls,
    socketTimeout: SILENCE_MS,
    ...(sentinel && { sentinelCommandTimeout: SILENCE_MS }),
    // Sooner than other retries, since heartbeats wait on it.
    retryStrategy: (failures) => waitAfterFailures(Math.min(failures, 3)),
    // A master that has become a replica refuses writes. 2 sends the command again after reconnecting.
    reconnectOnError: (error) => error.message.includes('READONLY') && 2,
  };
  return { options, label: `${scheme}${sentinel ?? ''}://${hosts}` };
}

/** One connection to Redis, and the names of what an installation keeps there. */
export class RedisLink {
  private constructor(
    readonly client: Redis,
    readonly namespace: string,
    /** Safe to show. */
    readonly label: string,
  ) {}

  /** A service waits out any outage once it has connected. A client gives up on a call after `timeoutMs`. */
  static async open(access: RedisAccess, logger: Logger, timeoutMs?: number): Promise<RedisLink> {
    const { namespace = 'shardwright' } = access;
    if (!/^[\w-]+$/.test(namespace)) throw invalidSpec('--namespace must be letters, digits, "_" or "-".');
    const { options, label } = await redisOptionsOf(access);
    const client = new Redis({ ...options, maxRetriesPerRequest: null, commandTimeout: timeoutMs });
    const duplicate = client.duplicate.bind(client);
    client.duplicate = ((more) =>
      duplicate({ socketTimeout: BLOCKING_SILENCE_MS, ...more })) as typeof duplicate;
    try {
      await new Promise((resolve, reject) => client.once('ready', resolve).on('error', reject));
    } catch (error) {
      client.disconnect();
      // Only the message: the error also holds the command, and with it the password.
      throw new ShardwrightError(
        'QUEUE_FAILED',
        `Cannot use Redis at ${label}: ${messageOf(error)}. Check --redis.`,
        { retryable: true },
      );
    }
    const warn = (error: unknown) =>
      logger.warn({ error: messageOf(error) }, 'Redis is unreachable; trying again');
    client.once('error', warn).on('ready', () => client.off('error', warn).once('error', warn));
    return new RedisLink(client, namespace, label);
  }

  key(...parts: string[]): string {
    return [this.namespace, ...parts].join(':');
  }

  get submissionQueue(): string {
    return `${this.namespace}-jobs`;
  }

  /** A task that needs a sidecar goes to the workers with the job's version. Any worker can take the others. */
  taskQueue(opensearchVersion?: string): string {
    return `${this.namespace}-${opensearchVersion ? `build-${opensearchVersion}` : 'partition'}`;
  }

  /** It turns false within seconds of Redis falling silent, since every service keeps calling it. */
  get isConnected(): boolean {
    return this.client.status === 'ready';
  }

  /** It answers at once, where any other call would wait for an outage to end. */
  async isUp(): Promise<boolean> {
    if (!this.isConnected) return false;
    return untilAborted(this.client.ping(), AbortSignal.timeout(PING_TIMEOUT_MS)).then(
      () => true,
      () => false,
    );
  }

  /** A field of INFO. A hosted Redis may not tell. */
  async infoOf(section: string, field: string): Promise<string | undefined> {
    const info = await this.client.info(section).catch(() => '');
    return new RegExp(`^${field}:(\\S+)`, 'm').exec(info)?.[1];
  }

  async warnOfEviction(logger: Logger): Promise<void> {
    const policy = await this.infoOf('memory', 'maxmemory_policy');
    if (policy === undefined || policy === 'noeviction') return;
    logger.warn(
      { policy },
      'Redis may evict keys, and work that it drops is done again. Set maxmemory-policy to noeviction',
    );
  }

  close(): void {
    this.client.disconnect();
  }
}
