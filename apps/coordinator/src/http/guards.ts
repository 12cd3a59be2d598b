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
export function authorize(request: FastifyRequest, token: string | undefined): void {
  if (token !== undefined) {
    if (timingSafeEqual(hashOf(request.headers.authorization ?? ''), hashOf(`Bearer ${token}`))) return;
    throw new HttpRefusal(
      401,
      'The token is missing or wrong. Send "Authorization: Bearer <token>", or set SHARDWRIGHT_API_TOKEN.',
    );
  }
  const { origin, host } = request.headers;
  if (!isLoopback(request.hostname) || (origin !== undefined && origin !== `http://${host}`)) {
    throw new HttpRefusal(
      403,
      'Without a token, only calls to a loopback name from no other web origin are served.',
    );
  }
}
