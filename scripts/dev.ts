// Runs the system of docker-compose.yml as local processes, with that file's own commands and health checks.
import { type ChildProcess, type SpawnOptions, type StdioOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { itemAt, messageOf, packageFile, shellQuote } from '@shardwright/base';
import { parse } from 'yaml';
import { freePort } from './free-port.js';
import { getServices, MOTO } from './services.js';

type Variables = Record<string, string>;

interface Service {
  command: string[];
  environment: Variables;
  healthcheck: { test: string[] };
}

/** What is read here of docker-compose.yml. */
interface ComposeFile {
  services: {
    redis: Pick<Service, 'command' | 'healthcheck'>;
    s3: Pick<Service, 'healthcheck'>;
    bucket: Pick<Service, 'command'>;
    coordinator: Service;
    worker: Service;
    target: Pick<Service, 'healthcheck'> & { environment: { 'repositories.url.allowed_urls': string } };
  };
}

const CLI = packageFile('bin/shardwright.js');
const { values: flags } = parseArgs({
  options: {
    workers: { type: 'string', default: '2' },
    data: { type: 'string', default: process.env.SHARDWRIGHT_DATA || packageFile('examples') },
    json: { type: 'boolean' },
  },
});
if (!/^\d+$/.test(flags.workers)) refuse('--workers must be a whole number.');
if (!fs.existsSync(flags.data)) refuse(`--data must name a folder of input, and ${flags.data} is missing.`);

function refuse(message: string): never {
  console.error(`Error: ${message}`);
  process.exit(2);
}

await getServices(['redis', 'moto']);
const { services }: ComposeFile = parse(fs.readFileSync(packageFile('docker-compose.yml'), 'utf8'), {
  merge: true,
});
const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'shardwright-dev-'));
// Under root, the nodes run as another user.
fs.chmodSync(dir, 0o755);
const ports = { redis: await freePort(), s3: await freePort(), target: await freePort() };
const LOCAL = {
  'redis:6379': `127.0.0.1:${ports.redis}`,
  's3:5000': `127.0.0.1:${ports.s3}`,
  'target:9200': `127.0.0.1:${ports.target}`,
  '0.0.0.0': '127.0.0.1',
  '/create-bucket.mjs': packageFile('infra/create-bucket.mjs'),
  '/scratch': dir,
  '/data': path.resolve(flags.data),
};

/** `own` is the service's port in its container, and here. */
function localize(text: string, own: Variables = {}): string {
  const names: Variables = { ...LOCAL, ...own };
  return text.replace(new RegExp(Object.keys(names).join('|'), 'g'), (name) => names[name] ?? name);
}

const children: { child: ChildProcess; ended: Promise<unknown> }[] = [];
let isStopping = false;

async function stop(status: number): Promise<void> {
  if (isStopping) return;
  isStopping = true;
  for (const { child, ended } of children.reverse()) {
    child.kill('SIGTERM');
    await ended;
  }
  fs.rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
  process.exit(status);
}

const statusOf = (command: string[], stdio: StdioOptions = 'ignore'): Promise<number | null> =>
  once(spawn(itemAt(command, 0), command.slice(1), { stdio }), 'exit').then(([status]) => status);

/** Resolves once it is healthy. If it ever exits, all stop, and the end of its log is shown. */
async function start(name: string, command: string[], check: string[], env: Variables = {}): Promise<void> {
  if (isStopping) await new Promise(() => {});
  const log = path.join(dir, `${name}.log`);
  const output = fs.openSync(log, 'w');
  // A group of its own, so that Ctrl-C stops the workers before Redis.
  const options: SpawnOptions = {
    cwd: dir,
    env: { ...process.env, ...env },
    stdio: ['ignore', output, output],
    detached: true,
  };
  const child = spawn(itemAt(command, 0), command.slice(1), options);
  const ended = once(child, 'exit').catch((error) => fs.appendFileSync(log, `${messageOf(error)}\n`));
  children.push({ child, ended });
  ended.then(() => {
    if (isStopping) return;
    console.error(`Error: ${name} exited.\n${fs.readFileSync(log, 'utf8').slice(-2000)}`);
    return stop(1);
  });
  while ((await statusOf(check)) !== 0) await sleep(500);
  console.error(`${name} is up`);
}

const checkOf = (name: Exclude<keyof typeof services, 'bucket'>, own?: Variables) =>
  services[name].healthcheck.test.slice(1).map((word) => localize(word, own));
const environment = Object.fromEntries(
  Object.entries(services.worker.environment).map(([name, value]) => [name, localize(value)]),
);

function startOurs(service: 'coordinator' | 'worker', name: string, port: number): Promise<void> {
  const own = { 9280: String(port) };
  const args = services[service].command.map((word) => localize(word, own));
  return start(name, [process.execPath, CLI, ...args], checkOf(service, own), environment);
}

async function startAll(): Promise<string> {
  const redisPort = String(ports.redis);
  const allowedUrls = localize(services.target.environment['repositories.url.allowed_urls']);
  const targetFlags = [`--port=${ports.target}`, '--heap-mb=1024', `--scratch-dir=${dir}`];
  await Promise.all([
    start(
      'redis',
      [...services.redis.command, '--port', redisPort, '--bind', '127.0.0.1'],
      checkOf('redis').toSpliced(1, 0, '-p', redisPort),
    ),
    start(
      's3',
      [MOTO, '-H', '127.0.0.1', '-p', String(ports.s3)],
      checkOf('s3', { ':5000': `:${ports.s3}` }),
    ),
    start(
      'target',
      [
        process.execPath,
        CLI,
        'sidecar',
        ...targetFlags,
        `--setting=repositories.url.allowed_urls=${allowedUrls}`,
      ],
      checkOf('target', { ':9200': `:${ports.target}` }),
    ),
  ]);
  const bucket = services.bucket.command.map((word) => localize(word));
  if ((await statusOf(bucket, ['ignore', 2, 2])) !== 0) throw new Error('The bucket could not be made.');
  const port = await freePort(9280);
  const workers = Array.from({ length: Number(flags.workers) }, async (_, place) =>
    startOurs('worker', `worker-${place + 1}`, await freePort()),
  );
  await Promise.all([startOurs('coordinator', 'coordinator', port), ...workers]);
  return `http://127.0.0.1:${port}`;
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stop(0));
console.error('Starting. The first time, this also fetches OpenSearch.');
const dashboard = await startAll().catch((error) => {
  console.error(`Error: ${messageOf(error)}`);
  return stop(1);
});
const variables = { ...environment, TARGET: `http://127.0.0.1:${ports.target}` };
const exports = Object.entries(variables).map(([name, value]) => `export ${name}=${shellQuote(value)}\n`);
fs.writeFileSync(path.join(dir, 'env'), exports.join(''));
const example = path.join(LOCAL['/data'], 'spreadsheet/job.yaml');
const input = fs.existsSync(example)
  ? `--spec ${shellQuote(example)}`
  : `--input ${shellQuote(LOCAL['/data'])} --index trial --shards 2`;
const commands = [
  `. ${shellQuote(path.join(dir, 'env'))}`,
  `npx shardwright submit ${input} --output s3://shardwright/builds --job-id trial --wait`,
  'npx shardwright restore s3://shardwright/builds/trial --target "$TARGET" --location "$AWS_ENDPOINT_URL/shardwright/builds/trial"',
];
console.log(
  flags.json
    ? JSON.stringify({ dashboard, logs: dir, variables, commands })
    : `\nThe dashboard is at ${dashboard}, and the logs are in ${dir}. In another terminal:\n\n${commands.map((line) => `  ${line}\n`).join('')}\nCtrl-C stops it all, and its data goes.`,
);
