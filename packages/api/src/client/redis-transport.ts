import { messageOf, ShardwrightError, silentLogger } from '@shardwright/base';
import { JobRegistry, JobService, type RedisAccess, RedisLink } from '@shardwright/fleet';
import type { Transport } from './transport.js';

export async function redisTransport(access: RedisAccess): Promise<Transport> {
  const link = await RedisLink.open(access, silentLogger, 10_000);
  const service = new JobService(new JobRegistry(link));
  const explain = (error: unknown): never => {
    if (error instanceof ShardwrightError) throw error;
    throw new ShardwrightError('QUEUE_FAILED', `Redis at ${link.label} failed: ${messageOf(error)}.`, {
      retryable: true,
    });
  };
  return {
    pollMs: 200,
    submit: (spec) => service.submit(spec).catch(explain),
    status: (jobId) => service.status(jobId).catch(explain),
    list: (limit) => service.list(limit).catch(explain),
    retry: (job, options) => service.retry(job, options).catch(explain),
    cancel: (jobId) => service.cancel(jobId).catch(explain),
    close: () => link.close(),
  };
}
