import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyRequest } from 'fastify';

export class HttpRefusal extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

/** The options of a route that tells nothing of any job, and so has no token and no rate limit. */
export const OPEN_ROUTE = { schema: { hide: true }, config: { isOpen: true } };

export function isOpenRoute(request: FastifyRequest): boolean {
  return 'isOpen' in request.routeOptions.config;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[?::1\]?)$/.test(host);
}

const hashOf = (text: string) => createHash('sha256').update(text).digest();

/** With a token, every call must bear it. Without one, a web page must not reach us through the user's browser. */
export function refusalOf({ headers }: FastifyRequest, token: string | undefined): HttpRefusal | undefined {
  if (token !== undefined) {
    if (timingSafeEqual(hashOf(headers.authorization ?? ''), hashOf(`Bearer ${token}`))) return undefined;
    return new HttpRefusal(
      401,
      'The token is missing or wrong. Send "Authorization: Bearer <token>", or set SHARDWRIGHT_API_TOKEN.',
    );
  }
  // Not the request's hostname, which a page could set through X-Forwarded-Host.
  const { origin, host = '' } = headers;
  if (isLoopback(host.replace(/:\d+$/, '')) && (origin === undefined || origin === `http://${host}`))
    return undefined;
  return new HttpRefusal(
    403,
    'Without a token, only calls to a loopback name from no other web origin are served.',
  );
}
