import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { itemAt } from '@shardwright/base';
import { freePort } from '../scripts/free-port.js';
import { CLI, type Watched } from './measure.js';
import type { Later } from './nodes.js';

type Words = readonly (string | number)[];

export interface Service extends Watched {
  /** The line with which it said that it is ready. */
  line: string;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export interface PinnedSidecar extends Watched {
  url: string;
}

/** Starts a process, and returns it once it has printed a line that matches. `later` is given its clean-up. */
async function startService(words: Words, isReady: RegExp, later: Later): Promise<Service> {
  const command = words.map(String);
  const child = spawn(itemAt(command, 0), command.slice(1), { stdio: ['ignore', 'pipe', 'ignore'] });
  const exited = once(child, 'exit');
  const stop = async (signal?: NodeJS.Signals) => {
    if (child.kill(signal)) await exited;
  };
  later(stop);
  for await (const line of createInterface({ input: child.stdout }))
    if (isReady.test(line)) return { pid: child.pid, line, stop };
  throw new Error(`${command.join(' ')} did not start`);
}

export async function startRedis(later: Later): Promise<Service & { url: string }> {
  const port = await freePort();
  const command = ['redis-server', '--bind', '127.0.0.1', '--port', port, '--save', ''];
  return { url: `redis://127.0.0.1:${port}`, ...(await startService(command, /Ready to accept/, later)) };
}

const cliOn = (core: number | undefined): Words => [
  ...(core === undefined ? [] : ['taskset', '--cpu-list', core]),
  process.execPath,
  CLI,
];

/** A coordinator or a worker. With `core`, it runs on that one alone. */
export function startOnQueue(
  redis: { url: string },
  args: Words,
  later: Later,
  { core }: { core?: number } = {},
): Promise<Service> {
  return startService([...cliOn(core), ...args, '--redis', redis.url], /is ready/, later);
}

export async function startPinnedSidecar(core: number, heapMb: number, later: Later): Promise<PinnedSidecar> {
  const { line } = await startService(
    [...cliOn(core), 'sidecar', '--json', '--heap-mb', heapMb],
    /"url"/,
    later,
  );
  return JSON.parse(line);
}
