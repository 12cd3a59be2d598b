import { execFile, execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type {
  CompareResult,
  ExportResult,
  JobResult,
  LoadResult,
  RestoreResult,
  VerifyResult,
} from '@shardwright/api';
import { isJsonObject, itemAt, packageFile, sum } from '@shardwright/base';
import type { ReportedUsage } from './report-usage.js';

export interface Watched {
  pid: number | undefined;
}

export type Flags = Record<string, string | number | boolean>;

export interface Usage {
  clientCpuSeconds: number;
  peakMb: number;
}

export interface Timing {
  seconds: number;
  serverCpuSeconds: number;
  cpuSeconds: number;
}

export interface Summary {
  median: number;
  least: number;
  most: number;
}

/** A summary in place of each number of an outcome. */
export type Figures<Outcome> = {
  [Key in keyof Outcome as Outcome[Key] extends number | undefined ? Key : never]: Summary;
};

/** A compiled file of the benchmarks. */
export const here = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
export const CLI = packageFile('bin/shardwright.js');

const TICKS_PER_SECOND = Number(execFileSync('getconf', ['CLK_TCK']));

function readProcessFile(pid: Watched['pid'], name: string): string {
  if (pid === undefined) throw new Error('A process that did not start cannot be measured');
  return fs.readFileSync(`/proc/${pid}/${name}`, 'utf8');
}

export function cpuSecondsOf(pid: Watched['pid']): number {
  const fields = itemAt(readProcessFile(pid, 'stat').split(') '), 1).split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

/** Returns a function that gives the CPU seconds of the processes since this call. */
export function watchCpu(processes: readonly Watched[]): () => number {
  const total = () => sum(processes.map(({ pid }) => cpuSecondsOf(pid)));
  const before = total();
  return () => total() - before;
}

export function peakMbOf(pid: Watched['pid']): number {
  return (Number(/VmHWM:\s+(\d+)/.exec(readProcessFile(pid, 'status'))?.[1]) * 1024) / 1e6;
}

export function flagsOf(options: Flags): string[] {
  return Object.entries(options).map(([flag, value]) => `--${flag}=${value}`);
}

/** Runs a Node program, and returns its output, CPU time and peak memory. */
export async function runNode(dir: string, args: string[]): Promise<Usage & { stdout: string }> {
  const file = path.join(dir, 'usage.json');
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--import', here('report-usage.js'), ...args],
    {
      env: { ...process.env, BENCH_USAGE_FILE: file },
    },
  );
  const { cpuSeconds, peakMb }: ReportedUsage = JSON.parse(fs.readFileSync(file, 'utf8'));
  return { stdout, clientCpuSeconds: cpuSeconds, peakMb };
}

/** What each command prints with `--json`. */
export interface CliResults {
  build: JobResult;
  compare: CompareResult;
  export: ExportResult;
  load: LoadResult;
  restore: RestoreResult;
  verify: VerifyResult;
}

export async function runCli<Command extends keyof CliResults>(
  dir: string,
  command: Command,
  options: Flags,
): Promise<Usage & { result: CliResults[Command] }> {
  const { stdout, ...usage } = await runNode(dir, [CLI, command, '--json', ...flagsOf(options)]);
  return { ...usage, result: JSON.parse(stdout) };
}

/** Adds to what `work` returns its wall time, and the CPU time of its client and of the nodes. */
export async function timed<Outcome>(
  nodes: readonly Watched[],
  work: () => Promise<Outcome>,
): Promise<Outcome & Timing> {
  const [started, serverCpu] = [performance.now(), watchCpu(nodes)];
  const outcome = await work();
  const serverCpuSeconds = serverCpu();
  const clientCpuSeconds = isJsonObject(outcome) ? Number(outcome.clientCpuSeconds ?? 0) : 0;
  return {
    ...outcome,
    seconds: (performance.now() - started) / 1000,
    serverCpuSeconds,
    cpuSeconds: serverCpuSeconds + clientCpuSeconds,
  };
}

export function summarize(values: readonly number[]): Summary {
  const sorted = values.toSorted((a, b) => a - b);
  const last = sorted.length - 1;
  const round = (value: number) => Number(value.toPrecision(4));
  return {
    median: round((itemAt(sorted, Math.floor(last / 2)) + itemAt(sorted, Math.ceil(last / 2))) / 2),
    least: round(itemAt(sorted, 0)),
    most: round(itemAt(sorted, last)),
  };
}

/** Has the contestants take turns, and summarizes each number that they return. */
export async function inTurns<Name extends string, Outcome extends object>(
  title: string,
  runs: number,
  contestants: Record<Name, () => Promise<Outcome>>,
): Promise<Record<Name, Figures<Outcome>>> {
  const entrants = Object.entries<() => Promise<Outcome>>(contestants).map(([name, contestant]) => ({
    name,
    contestant,
    series: new Map<string, number[]>(),
  }));
  for (let run = 0; run < runs; run++) {
    for (const { name, contestant, series } of entrants) {
      const numbers = Object.entries(await contestant()).filter(
        (entry): entry is [string, number] => typeof entry[1] === 'number',
      );
      console.error(
        `${title}, ${name}: ${numbers.map(([key, value]) => `${key} ${value.toFixed(2)}`).join(', ')}`,
      );
      for (const [key, value] of numbers) series.set(key, [...(series.get(key) ?? []), value]);
    }
  }
  const figures = entrants.map(({ name, series }) => [
    name,
    Object.fromEntries([...series].map(([key, values]) => [key, summarize(values)])),
  ]);
  return Object.fromEntries(figures) as Record<Name, Figures<Outcome>>;
}
