import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';

export const REPO = fileURLToPath(new URL('../..', import.meta.url));

/** Starts a process that is killed after the test. `done` gives its status and output. */
export function start(command, args, { env = {}, cwd = REPO } = {}) {
  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const run = { child, stdout: '', stderr: '', done: undefined };
  child.stdout.setEncoding('utf8').on('data', (text) => {
    run.stdout += text;
  });
  child.stderr.setEncoding('utf8').on('data', (text) => {
    run.stderr += text;
  });
  run.done = new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (status) => resolve({ status, stdout: run.stdout, stderr: run.stderr }));
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  return run;
}

export function startCli(args, options?) {
  return start(process.execPath, [`${REPO}bin/shardwright.js`, ...args], options);
}

export function cli(args, options?) {
  return startCli(args, options).done;
}

export function flagsOf(spec) {
  return Object.entries(spec)
    .filter(([, value]) => value !== undefined)
    .flatMap(([field, value]) => [
      `--${field.replace(/[A-Z]/g, (c) => `-${c.toLowerCase()}`)}`,
      ...[value].flat().map(String),
    ]);
}

export function until(condition, timeout = 120_000) {
  return vi.waitUntil(condition, { timeout, interval: 20 });
}

/** A killed process that nobody has reaped does not count. */
export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
