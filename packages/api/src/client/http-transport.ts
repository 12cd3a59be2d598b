import {
  type ErrorCode,
  invalidSpec,
  messageOf,
  parseJson,
  ShardwrightError,
  stringifyJson,
} from '@shardwright/base';
import type { JobSummary } from '@shardwright/fleet';
import type { Transport } from './transport.js';

export function httpTransport(address: string, token: string | undefined): Transport {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw invalidSpec(
      '--coordinator must be an http:// or https:// URL. Its token goes in SHARDWRIGHT_API_TOKEN.',
    );
  }
  const base = url.origin + url.pathname.replace(/\/+$/, '');

  async function call<Reply>(method: string, path: string, body?: object): Promise<Reply> {
    let status: number | undefined;
    let reply: { error?: { code: ErrorCode; message: string } };
    try {
      const response = await fetch(`${base}/api/v1/jobs${path}`, {
        method,
        headers: {
          ...(token && { authorization: `Bearer ${token}` }),
          ...(body && { 'content-type': 'application/json' }),
        },
        body: body && stringifyJson(body),
        signal: AbortSignal.timeout(30_000),
      });
      status = response.status;
      reply = parseJson(await response.text()) as typeof reply;
      if (response.ok) return reply as Reply;
    } catch (error) {
      const reason =
        status === undefined ? messageOf((error as Error).cause ?? 'the request failed') : `status ${status}`;
      throw new ShardwrightError('QUEUE_FAILED', `The coordinator at ${base} did not answer: ${reason}.`, {
        retryable: true,
      });
    }
    const { code = 'QUEUE_FAILED', message = `The coordinator answered with status ${status}.` } =
      reply?.error ?? {};
    throw new ShardwrightError(code, message, { retryable: status === 429 || status >= 500 });
  }

  const at = (job: string) => `/${encodeURIComponent(job)}`;
  return {
    pollMs: 1000,
    submit: (spec) => call('POST', '', spec),
    status: (jobId) => call('GET', at(jobId)),
    list: async (limit) => (await call<{ jobs: JobSummary[] }>('GET', limit ? `?limit=${limit}` : '')).jobs,
    retry: (job, options) => call('POST', `${at(job)}/retry`, options),
    cancel: (jobId) => call('POST', `${at(jobId)}/cancel`),
    close() {},
  };
}
