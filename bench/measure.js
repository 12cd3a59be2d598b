import { execFile, execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const here = (name) => fileURLToPath(new URL(name, import.meta.url));
export const CLI = here('../bin/shardwright.js');

const TICKS_PER_SECOND = Number(execFileSync('getconf', ['CLK_TCK']));

export function cpuSecondsOf(pid) {
  const fields = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

/** Returns a function that gives the CPU seconds of the processes since this call. */
export function watchCpu(processes) {
  const total = () => processes.reduce((seconds, { pid }) => seconds + cpuSecondsOf(pid), 0);
  const before = total();
  return () => total() - before;
}

export function peakMbOf(pid) {
  return (Number(/VmHWM:\s+(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) / 1e6;
}

export function flagsOf(options) {
  return Object.entries(options).map(([flag, value]) => `--${flag}=${value}`);
}

/** Runs a Node program, and returns its output, CPU time and peak memory. */
export async function runNode(dir, args) {
  const file = path.join(dir, 'usage.json');
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--import', here('report-usage.js'), ...args],
    {
      env: { ...process.env, BENCH_USAGE_FILE: file },
    },
  );
  const { cpuSeconds, peakMb } = JSON.parse(fs.readFileSync(file, 'utf8'));
  return { stdout, clientCpuSeconds: cpuSeconds, peakMb };
}

export async function runCli(dir, command, options) {
  const { stdout, ...usage } = await runNode(dir, [CLI, command, '--json', ...flagsOf(options)]);
  return { ...usage, result: JSON.parse(stdout) };
}

/** Adds to what `work` returns its wall time, and the CPU time of its client and of the nodes. */
export async function timed(nodes, work) {
  const [started, serverCpu] = [performance.now(), watchCpu(nodes)];
  const outcome = await work();
  const serverCpuSeconds = serverCpu();
  return {
    ...outcome,
    seconds: (performance.now() - started) / 1000,
    serverCpuSeconds,
    cpuSeconds: serverCpuSeconds + (outcome?.clientCpuSeconds ?? 0),
  };
}

export function summarize(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  const round = (value) => Number(value.toPrecision(4));
  return {
    median: round((sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2),
    least: round(sorted[0]),
    most: round(sorted.at(-1)),
  };
}

/** Has the contestants take turns, and summarizes each number that they return. */
export async function inTurns(title, runs, contestants) {
  const outcomes = Object.fromEntries(Object.keys(contestants).map((name) => [name, []]));
  for (let run = 0; run < runs; run++) {
    for (const [name, contestant] of Object.entries(contestants)) {
      const numbers = Object.entries(await contestant()).filter(([, value]) => typeof value === 'number');
      console.error(
        `${title}, ${name}: ${numbers.map(([key, value]) => `${key} ${value.toFixed(2)}`).join(', ')}`,
      );
      outcomes[name].push(Object.fromEntries(numbers));
    }
  }
  const summaryOf = (all) =>
    Object.fromEntries(Object.keys(all[0]).map((key) => [key, summarize(all.map((one) => one[key]))]));
  return Object.fromEntries(Object.entries(outcomes).map(([name, all]) => [name, summaryOf(all)]));
}
