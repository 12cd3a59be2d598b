import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { exportCluster } from 'shardwright';
import { expect, onTestFinished, test } from 'vitest';
import { filesBelow, tempDir } from '../support/files.ts';
import { startFleet } from '../support/fleet.ts';
import { failureOf, jobDir } from '../support/jobs.ts';
import { NODE } from '../support/opensearch.ts';
import { cli } from '../support/processes.ts';
import { proxy } from '../support/proxy.ts';
import { isSigned } from '../support/signatures.ts';
import { ordersOn } from '../support/source.ts';
import { loopbackCertificate } from '../support/tls.ts';

const SECRET = 'hunter2-secret';
const DENIED = { status: 401, json: { error: 'denied' } };

/** The shared node below /search, for requests that `isAllowed`. */
async function guarded(isAllowed, tls?) {
  const url = await proxy(
    NODE,
    async (request, forward) =>
      (await isAllowed(request)) && request.url.startsWith('/search/')
        ? forward({ url: request.url.slice(7) })
        : DENIED,
    tls,
  );
  return `${url}/search`;
}

/** Copies an index onto itself under a new name, so that both roles are used. */
async function copyThrough(url, env, flagsFor = (_role) => []) {
  const { name, spec } = await ordersOn(NODE, { length: 5 });
  const variables = Object.fromEntries(
    ['SOURCE', 'TARGET'].flatMap((role) =>
      Object.entries(env).map(([part, value]) => [
        part.startsWith('AWS') ? part : `SHARDWRIGHT_${role}_${part}`,
        value,
      ]),
    ),
  );
  const flags = [
    '--input',
    `${url}/${name},none*`,
    '--target',
    url,
    '--index',
    spec.index,
    '--create-index',
    ...flagsFor('source'),
    ...flagsFor('target'),
  ];
  const { stdout, stderr } = await cli(['load', ...flags], { env: variables });
  expect(stdout + stderr).not.toContain(SECRET);
  return stdout + stderr;
}

test.each([
  [{ USERNAME: 'etl', PASSWORD: SECRET }, 'authorization', `Basic ${btoa(`etl:${SECRET}`)}`],
  [{ TOKEN: SECRET }, 'authorization', `Bearer ${SECRET}`],
  [{ API_KEY: SECRET }, 'authorization', `ApiKey ${SECRET}`],
  [{ HEADERS: `X-One: 1\nX-Key: ${SECRET}` }, 'x-key', SECRET],
])('source and target take the same credentials (%#)', async (env, header, value) => {
  const url = await guarded(({ headers }) => headers[header] === value && headers['x-team'] === 'search');
  expect(await copyThrough(url, env, (role) => [`--${role}-header`, 'X-Team: search'])).toContain(
    '5 created',
  );
});

test('a client certificate and a private CA work through an HTTP proxy', async () => {
  const [server, client] = [await loopbackCertificate(), await loopbackCertificate()];
  const url = await guarded(() => true, {
    cert: server.cert,
    key: server.key,
    ca: client.cert,
    requestCert: true,
  });
  const tunnels = [];
  const forwarder = http.createServer().on('connect', ({ url, headers }, socket) => {
    tunnels.push(headers['proxy-authorization']);
    const onward = net.connect(Number(url.split(':')[1]), '127.0.0.1', () =>
      socket.write('HTTP/1.1 200 OK\r\n\r\n'),
    );
    socket
      .on('error', () => {})
      .pipe(onward.on('error', () => {}))
      .pipe(socket);
  });
  await new Promise((resolve) => forwarder.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void forwarder.close());
  const env = { PROXY: `http://me:${SECRET}@127.0.0.1:${forwarder.address().port}` };
  const withCertificate = (role) => [
    `--${role}-ca`,
    server.certFile,
    `--${role}-cert`,
    client.certFile,
    `--${role}-key`,
    client.keyFile,
  ];
  expect(await copyThrough(url, env, withCertificate)).toContain('5 created');
  expect(new Set(tunnels)).toEqual(new Set([`Basic ${btoa(`me:${SECRET}`)}`]));
  expect(await copyThrough(url, {})).toContain('--target-ca');
  expect(await copyThrough(url, {}, (role) => withCertificate(role).slice(0, 2))).toContain('--target-cert');
});

test("calls are signed as the AWS SDK's own signer signs them", async () => {
  const credentials = { accessKeyId: 'test', secretAccessKey: SECRET, sessionToken: 'session' };
  const url = await guarded((request) => isSigned(request, credentials, 'eu-west-1'));
  const env = { AWS_ACCESS_KEY_ID: 'test', AWS_SECRET_ACCESS_KEY: SECRET, AWS_SESSION_TOKEN: 'session' };
  expect(await copyThrough(url, env, (role) => [`--${role}-aws-region`, 'eu-west-1'])).toContain('5 created');
  expect(await copyThrough(url, env, (role) => [`--${role}-aws-region`, 'us-east-1'])).toContain('401');
});

test('workers read a source behind TLS, auth and a path prefix, within the allow-list, and no secret is stored', async () => {
  const tls = await loopbackCertificate();
  const url = await guarded(({ headers }) => headers.authorization === `Basic ${btoa(`etl:${SECRET}`)}`, tls);
  const {
    name,
    spec: { sidecar: _, ...base },
  } = await ordersOn(NODE, { length: 30 });
  const spec = {
    ...base,
    input: `${url}/${name}?q=n:>=10`,
    sourceCa: tls.certFile,
    inputCredentials: 'old',
    window: '00:00-00:01',
    timeZone: new Date().getUTCHours() < 2 ? 'Asia/Tokyo' : 'UTC',
  };
  const fleet = await startFleet({
    env: { SHARDWRIGHT_CREDENTIALS_OLD_USERNAME: 'etl', SHARDWRIGHT_CREDENTIALS_OLD_PASSWORD: SECRET },
  });
  const allowed = { allowRead: tls.certFile, allowWrite: base.output, allowHost: new URL(url).host };
  const services = await Promise.all([fleet.coordinator(allowed), fleet.worker(allowed)]);
  for (const secretive of [
    { input: spec.input.replace('//', `//etl:${SECRET}@`) },
    { sourceHeader: [`X-Key: ${SECRET}`] },
  ]) {
    expect((await failureOf(fleet.client.submit({ ...spec, ...secretive }))).message).toContain(
      'kept in Redis',
    );
  }
  await fleet.client.submit({ ...base, jobId: 'elsewhere' });
  expect((await failureOf(fleet.client.wait('elsewhere'))).message).toContain('--allow-host');

  await fleet.client.submit(spec);
  await fleet.statusWhen('job', ({ waitingFor }) => waitingFor?.includes('the window 00:00-00:01'));
  await cli(['throttle', jobDir(base), '--window', 'always']);
  expect((await fleet.client.wait('job')).records.indexed).toBe(20);

  const output = tempDir();
  await exportCluster({
    input: spec.input.replace('//', `//etl:${SECRET}@`),
    output,
    sourceCa: tls.certFile,
    sourceHeader: [`X-Key: ${SECRET}`],
  });
  const stored = [jobDir(base), output].flatMap((dir) =>
    filesBelow(dir).map((file) => fs.readFileSync(`${dir}/${file}`, 'latin1')),
  );
  expect([...stored, ...services.map(({ stderr }) => stderr)].join()).not.toContain(SECRET);
});
