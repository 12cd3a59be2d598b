import { once } from 'node:events';
import tls from 'node:tls';
import { silentLogger } from '@shardwright/base';
import { RedisLink } from '@shardwright/fleet';
import { expect, onTestFinished, test } from 'vitest';
import { loopbackCertificate } from '../../../test/support/tls.ts';

test.each([
  ['localhost', ['localhost']],
  ['127.0.0.1', []],
])('rediss://%s sends the server names %j', async (host, expected) => {
  const names = [];
  const SNICallback = (name, done) => done(null, void names.push(name));
  const server = tls.createServer({ ...(await loopbackCertificate()), SNICallback });
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => void server.close());
  const opening = RedisLink.open({ redis: `rediss://${host}:${server.address().port}` }, silentLogger);
  await expect(opening).rejects.toThrow(/certificate/);
  expect(names).toEqual(expected);
});
