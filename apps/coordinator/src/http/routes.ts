import { ShardwrightError } from '@shardwright/base';
import { type JobService, jobStatusSchema, jobSummarySchema } from '@shardwright/fleet';
import {
  type AllowList,
  parseSubmittedSpec,
  parseWith,
  type RetryOptions,
  retryOptionsSchema,
  submittedSpecJsonSchema,
} from '@shardwright/spec';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { jsonSchemaOf, replies } from './openapi.js';

const JOBS = '/api/v1/jobs';
const listQuery = z.object({
  limit: z.coerce.number('must be a number').int().min(1).max(1000).default(100),
});

type AtJob = { Params: { job: string } };

/** The schemas here describe the API. Its input is checked where that of every other way in is. */
export function addRoutes(app: FastifyInstance, service: JobService, allowList: AllowList): void {
  const params = jsonSchemaOf(z.object({ job: z.string().describe('a job id') }));
  const requireAllowList = () => {
    if (!allowList.isOpen) return;
    const message =
      'The coordinator takes new jobs over HTTP only once it has an allow-list: start it with --allow-read and --allow-write.';
    throw new ShardwrightError('NOT_ALLOWED', message);
  };

  const { $schema: _, ...submittedBody } = submittedSpecJsonSchema();
  const submit = { operationId: 'submit', summary: 'Submit a job. The same job id is the same job' };
  app.post(
    JOBS,
    {
      schema: { ...submit, body: submittedBody, response: replies(jobStatusSchema, 202) },
    },
    async (request, reply) => {
      const spec = parseSubmittedSpec(request.body);
      requireAllowList();
      await allowList.checkSpec(spec);
      return reply.code(202).send(await service.submit(spec));
    },
  );

  const list = {
    operationId: 'list',
    summary: 'List jobs, newest first',
    querystring: jsonSchemaOf(listQuery),
  };
  app.get(
    JOBS,
    { schema: { ...list, response: replies(z.object({ jobs: z.array(jobSummarySchema) })) } },
    async (request) => ({
      jobs: await service.list(parseWith(listQuery, request.query).limit),
    }),
  );

  const status = { operationId: 'status', summary: "A job's state, progress, attempts and result" };
  app.get<AtJob>(
    `${JOBS}/:job`,
    { schema: { ...status, params, response: replies(jobStatusSchema) } },
    (request) => service.status(request.params.job),
  );

  const retry = {
    operationId: 'retry',
    summary: "Run the uncommitted tasks. In place of the id, give the job's folder if Redis has lost it",
  };
  app.post<AtJob & { Body: RetryOptions | undefined }>(
    `${JOBS}/:job/retry`,
    {
      schema: {
        ...retry,
        params,
        body: jsonSchemaOf(retryOptionsSchema),
        response: replies(jobStatusSchema),
      },
    },
    async ({ params: { job }, body }) => {
      if (job.includes('/')) {
        requireAllowList();
        await allowList.checkWrite(job);
      }
      return service.retry(job, body);
    },
  );

  const cancel = { operationId: 'cancel', summary: 'Stop the attempts of a job. Its state follows shortly' };
  app.post<AtJob>(
    `${JOBS}/:job/cancel`,
    { schema: { ...cancel, params, response: replies(jobStatusSchema) } },
    (request) => service.cancel(request.params.job),
  );

  app.get('/openapi.json', { schema: { hide: true } }, async () => app.swagger());
  app.get('/job-spec.schema.json', { schema: { hide: true } }, async () => submittedSpecJsonSchema());
}
