import fs from 'node:fs/promises';
import { packageFile } from '@shardwright/base';
import type { FastifyInstance } from 'fastify';
import { OPEN_ROUTE } from './guards.js';

const FILES = [
  ['/', 'index.html', 'text/html'],
  ['/dashboard.js', 'dashboard.js', 'text/javascript'],
  ['/dashboard.css', 'dashboard.css', 'text/css'],
] as const;

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-cache',
};

/** The page holds no data. It asks the API for that, with the token. */
export async function addDashboard(app: FastifyInstance): Promise<void> {
  for (const [route, name, type] of FILES) {
    const bytes = await fs.readFile(packageFile(`dist/dashboard/${name}`));
    app.get(route, OPEN_ROUTE, (_, reply) =>
      reply.headers(HEADERS).type(`${type}; charset=utf-8`).send(bytes),
    );
  }
}
