import type { IncomingMessage } from 'node:http';
import type * as OpenSearch from '@opensearch-project/opensearch';
import {
  type ErrorCode,
  isJsonObject,
  messageOf,
  parseJson,
  ShardwrightError,
  stringifyJson,
  withoutPasswords,
} from '@shardwright/base';
import { bytesOf, type Connection, createTransport, JsonReply } from './transport.js';

export type ClusterRole = 'sidecar' | 'source' | 'target';

export function failureCodeOf(role: ClusterRole): ErrorCode {
  return ({ sidecar: 'SIDECAR_FAILED', source: 'SOURCE_FAILED', target: 'TARGET_FAILED' } as const)[role];
}

export interface RequestOptions {
  query?: Record<string, string | number | boolean>;
  /** A Buffer is sent as it is, as NDJSON, and so is a string, as JSON. */
  body?: object | string;
  signal?: AbortSignal | undefined;
  /** Infinity for work whose length grows with the shard. */
  timeoutMs?: number;
}

export type Method = 'GET' | 'PUT' | 'POST' | 'DELETE';

const DEFAULT_TIMEOUT_MS = 120_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export class ClusterError extends ShardwrightError {
  constructor(
    role: ClusterRole,
    message: string,
    /** Undefined if no reply came. */
    readonly status: number | undefined,
    /** OpenSearch's own explanation. */
    readonly reason: string,
  ) {
    // A 409 is a clash with other work on the node, such as a snapshot during a repository clean-up.
    const retryable = status === undefined || [404, 409, 429].includes(status) || status >= 500;
    super(failureCodeOf(role), message, { retryable, isOutage: role !== 'sidecar' && status === 429 });
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is ClusterError {
  return error instanceof ClusterError && statuses.includes(error.status ?? 0);
}

/** For `.catch()`: a reply with one of these statuses becomes undefined. */
export function undefinedOnStatus(...statuses: number[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasStatus(error, ...statuses)) throw error;
  };
}

/** For a call that only informs: a cluster may forbid it, and a managed one or a proxy may not offer it. */
export const undefinedIfWithheld = undefinedOnStatus(400, 401, 403, 404, 405, 501);

/** A request path in which every value stays one segment, whatever it holds. */
export function route(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  return String.raw({ raw: parts }, ...values.map(encodeURIComponent));
}

/** One OpenSearch endpoint. Its errors name it and the call, and never carry credentials. */
export class Cluster {
  readonly url: string;
  private readonly client: ReturnType<typeof createTransport>;

  constructor(
    readonly role: ClusterRole,
    connection: Connection,
  ) {
    this.url = connection.url;
    this.client = createTransport(connection);
  }

  async request<Reply = unknown>(method: Method, path: string, options: RequestOptions = {}): Promise<Reply> {
    const reply = await this.send(method, path, options);
    return (reply instanceof JsonReply ? this.parse(reply, `${method} ${path}`) : reply) as Reply;
  }

  /** For a reply whose numbers must keep their spelling. */
  async requestText(method: Method, path: string, options: RequestOptions = {}): Promise<string> {
    const reply = await this.send(method, path, options);
    return reply instanceof JsonReply ? reply.text : String(reply);
  }

  /** For a large reply, which is not worth decoding. */
  async requestBytes(method: Method, path: string, options: RequestOptions = {}): Promise<Buffer> {
    return (await this.send(method, path, options, true)) as Buffer;
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private parse({ text }: JsonReply, call: string): unknown {
    try {
      return parseJson(text);
    } catch {
      throw this.explain(new Error('its reply is not valid JSON'), call);
    }
  }

  private async send(
    method: Method,
    path: string,
    options: RequestOptions,
    asStream = false,
  ): Promise<unknown> {
    const { query, body, signal, timeoutMs = DEFAULT_TIMEOUT_MS } = options;
    await this.client.refreshSigner();
    signal?.throwIfAborted();
    const call = this.client.transport.request(
      {
        method,
        path,
        querystring: query ?? {},
        ...(Buffer.isBuffer(body) ? { bulkBody: body } : { body }),
      },
      { asStream },
    );
    // abort() returns a thenable, and an event listener's rejected result would crash the process.
    const abort = () => void call.abort();
    signal?.addEventListener('abort', abort);
    // The client's own timer stops at the reply's first byte.
    let isLate = false;
    const timer = setTimeout(
      () => {
        isLate = true;
        abort();
      },
      Math.min(timeoutMs, LONGEST_TIMER_MS),
    );
    try {
      const reply = (await call).body;
      return asStream ? await bytesOf(reply as IncomingMessage) : reply;
    } catch (error) {
      signal?.throwIfAborted();
      throw this.explain(isLate ? new Error('the request timed out') : error, `${method} ${path}`);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  /** The client's error is dropped, not kept as the cause: it holds the request's headers. */
  private explain(error: unknown, call: string): ClusterError {
    const who = `The ${this.role} at ${this.url}`;
    const reply =
      error instanceof Error && error.name === 'ResponseError'
        ? (error as OpenSearch.errors.ResponseError)
        : undefined;
    if (!reply) {
      const reason = withoutPasswords(messageOf(error)).trim() || 'the connection failed';
      const advice = /alert.*certificate/i.test(reason)
        ? `It wants a client certificate that it trusts: see --${this.role}-cert.`
        : /certificate/i.test(reason)
          ? `Name its CA with --${this.role}-ca.`
          : 'Check that it is running and that the URL is right.';
      return new ClusterError(
        this.role,
        `${who} did not answer ${call}: ${reason}. ${advice}`,
        undefined,
        reason,
      );
    }
    const status = reply.statusCode;
    const body: unknown = reply.body instanceof JsonReply ? this.parse(reply.body, call) : reply.body;
    const reason = describeFailure(
      isJsonObject(body) ? (body.error ?? body.Message ?? body.message ?? body) : body,
    );
    const variable = `SHARDWRIGHT_${this.role.toUpperCase()}`;
    const advice =
      status === 401
        ? ` Check the credentials in ${variable}_USERNAME and ${variable}_PASSWORD, or in ${variable}_TOKEN or ${variable}_API_KEY.`
        : '';
    return new ClusterError(
      this.role,
      `${who} answered ${call} with ${status}: ${reason}.${advice}`,
      status,
      reason,
    );
  }
}

/** An OpenSearch error and its causes, on one line. */
export function describeFailure(failure: unknown): string {
  const steps: string[] = [];
  for (let step = failure; isJsonObject(step) && step.type; step = step.caused_by) {
    const reason = String(step.reason ?? step.type);
    if (!steps.some((earlier) => earlier.includes(reason))) steps.push(reason);
  }
  const text = steps.join(': ') || (typeof failure === 'string' ? failure : (stringifyJson(failure) ?? ''));
  return text.replace(/\s+/g, ' ').replace(/\.$/, '').trim().slice(0, 1500) || 'no reason given';
}
