import rateLimit from '@fastify/rate-limit';
import swagger from '@fastify/swagger';
import {
  type ErrorCode,
  hasCode,
  invalidSpec,
  type Logger,
  messageOf,
  parseJson,
  ShardwrightError,
  stringifyJson,
} from '@shardwright/base';
import type { JobService, RedisLink } from '@shardwright/fleet';
import type { AllowList } from '@shardwright/spec';
import Fastify, { type FastifyInstance } from 'fastify';
import type { CoordinatorMetrics } from '../metrics.js';
import { addDashboard } from './dashboard.js';
import { HttpRefusal, isLoopback, isOpenRoute, refusalOf } from './guards.js';
import { addMonitoring } from './monitoring.js';
import { addRoutes } from './routes.js';

export const DEFAULT_PORT = 9280;
const MOST_BODY_BYTES = 4 * 1024 * 1024;

const STATUS_BY_CODE: Partial<Record<ErrorCode, number>> = {
  INVALID_SPEC: 400,
  NOT_ALLOWED: 403,
  UNKNOWN_JOB: 404,
  SPEC_MISMATCH: 409,
  QUEUE_FAILED: 503,
};

export interface HttpOptions {
  host?: string | undefined;
  port?: number | undefined;
  token?: string | undefined;
  /** For each client address. */
  requestsPerMinute?: number | undefined;
  /** The addresses or ranges of proxies whose X-Forwarded-For names the client. */
  trustProxy?: string[] | undefined;
}

interface Served {
  service: JobService;
  allowList: AllowList;
  link: RedisLink;
  metrics: CoordinatorMetrics;
}

export async function serveHttp(
  { service, allowList, link, metrics }: Served,
  options: HttpOptions,
  logger: Logger,
) {
  const { host = '127.0.0.1', port, token, requestsPerMinute = 600 } = options;
  if (!isLoopback(host) && token === undefined) {
    throw invalidSpec(`To listen on ${host}, set a token in SHARDWRIGHT_API_TOKEN.`);
  }
  const app = createApp(options);
  useExactJson(app);
  app.setErrorHandler((error, _, reply) => {
    const { status, ...body } = describeError(error);
    if (status === 500) logger.error({ error: messageOf(error) }, 'request failed');
    return reply.code(status).send({ error: body });
  });
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'Shardwright', version: '1' },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: token === undefined ? [] : [{ token: [] }],
    },
  });
  const tooMany = () =>
    new HttpRefusal(429, `The limit is ${requestsPerMinute} requests a minute. Wait, and try again.`);
  await app.register(rateLimit, {
    global: false,
    max: requestsPerMinute,
    timeWindow: 60_000,
    errorResponseBuilder: tooMany,
    allowList: isOpenRoute,
    // Behind a proxy all clients have one address, and those that are refused must not use up the calls of the others.
    keyGenerator: (request) => `${refusalOf(request, token) ? 'refused' : 'served'} ${request.ip}`,
  });
  // Both run before any body is read.
  app.addHook('onRequest', app.rateLimit());
  app.addHook('onRequest', async (request) => {
    const refusal = isOpenRoute(request) ? undefined : refusalOf(request, token);
    if (refusal) throw refusal;
    // The call would otherwise hang until Redis is back.
    if (request.routeOptions.url?.startsWith('/api/') && !link.isConnected)
      throw new ShardwrightError('QUEUE_FAILED', 'Redis does not answer. Try again later.');
  });
  app.setNotFoundHandler(() =>
    Promise.reject(new HttpRefusal(404, 'No such route. /openapi.json lists them.')),
  );
  addRoutes(app, service, allowList);
  addMonitoring(app, link, metrics);
  await addDashboard(app);

  const url = await app
    .listen({ host, port: port ?? DEFAULT_PORT })
    // Several coordinators may share a machine.
    .catch((error) =>
      port === undefined && hasCode(error, 'EADDRINUSE')
        ? app.listen({ host, port: 0 })
        : Promise.reject(error),
    )
    .catch((error) =>
      Promise.reject(invalidSpec(`Cannot listen: ${messageOf(error)}. Choose another --port or --host.`)),
    );
  return { url, close: () => app.close() };
}

function createApp({ trustProxy }: HttpOptions): FastifyInstance {
  try {
    return Fastify({
      bodyLimit: MOST_BODY_BYTES,
      requestTimeout: 30_000,
      forceCloseConnections: true,
      routerOptions: { maxParamLength: 4096 },
      trustProxy: trustProxy ?? false,
    });
  } catch (error) {
    throw invalidSpec(`--trust-proxy takes addresses or ranges such as 10.0.0.0/8: ${messageOf(error)}.`);
  }
}

/** A mapping may hold numbers past 2^53, and a field named __proto__. */
function useExactJson(app: FastifyInstance): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(
    'application/json',
    { parseAs: 'string' },
    async (_: unknown, text: string | Buffer) => {
      try {
        return text === '' ? undefined : parseJson(String(text));
      } catch {
        throw invalidSpec('The body is not valid JSON.');
      }
    },
  );
  app.setValidatorCompiler(() => () => true);
  app.setReplySerializer((payload) => stringifyJson(payload));
  app.setSerializerCompiler(() => (payload) => stringifyJson(payload));
}

function describeError(error: unknown): { status: number; code: ErrorCode; message: string } {
  if (error instanceof ShardwrightError)
    return { status: STATUS_BY_CODE[error.code] ?? 500, code: error.code, message: error.message };
  const status = (error as { statusCode?: number }).statusCode ?? 500;
  if (status >= 500)
    return { status, code: 'INTERNAL', message: 'The coordinator failed. Its log has the cause.' };
  const message =
    status === 413 ? `The body is over the limit of ${MOST_BODY_BYTES} bytes.` : messageOf(error);
  return { status, code: [401, 403, 429].includes(status) ? 'NOT_ALLOWED' : 'INVALID_SPEC', message };
}
