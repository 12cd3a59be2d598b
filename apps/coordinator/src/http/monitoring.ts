import {
  describeWorkers,
  JobRegistry,
  queueDepthOf,
  queueDepthSchema,
  type RedisLink,
  WorkerRegistry,
  workerViewSchema,
} from '@shardwright/fleet';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { CoordinatorMetrics } from '../metrics.js';
import { OPEN_ROUTE } from './guards.js';
import { replies } from './openapi.js';

/** What probes, Prometheus, autoscalers and the dashboard ask about the installation as a whole. */
export function addMonitoring(app: FastifyInstance, link: RedisLink, metrics: CoordinatorMetrics): void {
  const jobs = new JobRegistry(link);

  const workers = {
    operationId: 'workers',
    summary: 'The live workers, and what each runs',
    response: replies(z.object({ workers: z.array(workerViewSchema) })),
  };
  app.get('/api/v1/workers', { schema: workers }, async () => ({
    workers: await describeWorkers(new WorkerRegistry(link), jobs),
  }));

  const queue = {
    operationId: 'queue',
    summary: 'The waiting and running tasks of all jobs',
    response: replies(queueDepthSchema),
  };
  app.get('/api/v1/queue', { schema: queue }, async () => queueDepthOf(await jobs.active('summary')));

  app.get('/metrics', { schema: { hide: true } }, async (_, reply) => {
    const { contentType, text } = await metrics.render();
    return reply.type(contentType).send(Buffer.from(text));
  });

  app.get('/healthz', OPEN_ROUTE, async () => ({
    ok: true,
    ...(!link.isConnected && { warning: 'Redis does not answer' }),
  }));
  app.get('/readyz', OPEN_ROUTE, async (_, reply) =>
    (await link.isUp()) ? { ok: true } : reply.code(503).send({ ok: false, reason: 'Redis does not answer' }),
  );
}
