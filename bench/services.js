import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { freePort } from '../scripts/free-port.js';
import { CLI } from './measure.js';

/** Starts a process, and returns it once it has printed a line that matches. `later` is given its clean-up. */
async function startService([command, ...args], isReady, later) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(child, 'exit');
  const stop = () => (child.kill() ? exited : undefined);
  later(stop);
  for await (const line of createInterface({ input: child.stdout }))
    if (isReady.test(line)) return { pid: child.pid, line, stop };
  throw new Error(`${command} ${args.join(' ')} did not start`);
}

export async function startRedis(later) {
  const port = await freePort();
  const command = ['redis-server', '--bind', '127.0.0.1', '--port', port, '--save', ''];
  return { url: `redis://127.0.0.1:${port}`, ...(await startService(command, /Ready to accept/, later)) };
}

const cliOn = (core) => [
  ...(core === undefined ? [] : ['taskset', '--cpu-list', core]),
  process.execPath,
  CLI,
];

/** A coordinator or a worker. With `core`, it runs on that one alone. */
export function startOnQueue(redis, args, later, { core } = {}) {
  return startService([...cliOn(core), ...args, '--redis', redis.url], /is ready/, later);
}

export async function startPinnedSidecar(core, heapMb, later) {
  const { line } = await startService(
    [...cliOn(core), 'sidecar', '--json', '--heap-mb', heapMb],
    /"url"/,
    later,
  );
  return JSON.parse(line);
}
