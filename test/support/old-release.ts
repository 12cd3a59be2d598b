// The real release that the upgrade tests start from. Exports, loads and queued jobs record URLs, index uuids and
// file times, so no fixture could stand in for it.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { extract } from 'tar';
import { expect } from 'vitest';
import { NODE } from './opensearch.ts';
import { flagsOf, REPO, start, until } from './processes.ts';

const COMMIT = '762f8d17d73c8cb976f8db8a2da51722aba9c150';
const CACHE = path.join(process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'), 'shardwright');
export const OLD_RELEASE = path.join(CACHE, `release-${COMMIT.slice(0, 7)}`);

const run = promisify(execFile);

/** Builds the release from this repository's history, with its own locked dependencies, unless it is cached. */
export async function getOldRelease() {
  await run('git', ['cat-file', '-e', `${COMMIT}^{commit}`], { cwd: REPO }).catch((cause) => {
    throw new Error(`The commit ${COMMIT} is missing. Get it in a clone with: git fetch --unshallow`, {
      cause,
    });
  });
  if (fs.existsSync(OLD_RELEASE)) return;
  fs.mkdirSync(CACHE, { recursive: true });
  const staging = fs.mkdtempSync(`${OLD_RELEASE}-`);
  try {
    const file = path.join(staging, 'source.tar');
    await run('git', ['archive', '--output', file, COMMIT], { cwd: REPO });
    await extract({ file, cwd: staging });
    fs.rmSync(file);
    await run('npm', ['ci', '--include=dev', '--ignore-scripts', '--prefer-offline', '--no-audit'], {
      cwd: staging,
    });
    await run(process.execPath, ['scripts/build.js'], { cwd: staging });
    await fs.promises.rename(staging, OLD_RELEASE).catch((error) => {
      // Another test file may have built it meanwhile.
      if (!fs.existsSync(OLD_RELEASE)) throw error;
    });
  } finally {
    fs.rmSync(staging, { recursive: true, force: true });
  }
}

export function startOld(command, flags) {
  return start(process.execPath, [`${OLD_RELEASE}/bin/shardwright.js`, command, '--json', ...flagsOf(flags)]);
}

/** Runs a command to its end, and returns its result. */
export async function runOld(command, flags) {
  const { status, stdout, stderr } = await startOld(command, flags).done;
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Runs a command until a proxy holds it, and kills it there. */
export async function killOldWhen(isHeld, command, flags) {
  const old = startOld(command, flags);
  await until(() => isHeld() || old.child.exitCode !== null);
  expect(old.child.exitCode, old.stderr).toBeNull();
  await kill(old);
}

export function kill({ child, done }) {
  child.kill('SIGKILL');
  return done;
}

/** The release's own client and services, on the Redis of a fleet. */
export function oldFleetOn({ redis }) {
  async function startService(name, flags) {
    const service = startOld(name, { redis, ...flags });
    await until(() => service.stdout !== '' || service.child.exitCode !== null);
    expect(service.child.exitCode, service.stderr).toBeNull();
    return Object.assign(service, JSON.parse(service.stdout));
  }
  return {
    coordinator: () =>
      startService('coordinator', { port: 0, leaseMs: 3000, retryDelayMs: 50, maxSpeculative: 0 }),
    worker: (flags = {}) => startService('worker', { sidecar: NODE, lockMs: 4000, ...flags }),
    // The command would wait five seconds for a coordinator.
    async submit(spec) {
      const program = `
        import { createClient } from 'shardwright';
        const client = await createClient(${JSON.stringify({ redis })});
        await client.submit(${JSON.stringify(spec)});
        client.close();`;
      const args = ['--input-type=module', '--eval', program];
      const { status, stderr } = await start(process.execPath, args, { cwd: OLD_RELEASE }).done;
      expect(status, stderr).toBe(0);
    },
  };
}
