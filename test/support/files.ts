import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { inject, onTestFinished } from 'vitest';

/** A folder for one test. In a system test the shared nodes can reach it, and it goes when they do. */
export function tempDir() {
  const dir = fs.mkdtempSync(path.join(inject('root') ?? os.tmpdir(), 'shardwright-case-'));
  fs.chmodSync(dir, 0o777);
  if (!inject('root')) onTestFinished(() => fs.rmSync(dir, { recursive: true, force: true }));
  return dir;
}

export function writeFile(dir, name, content) {
  const file = path.join(dir, name);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
  return file;
}

export function jsonl(records) {
  return records
    .map((record) => `${typeof record === 'string' ? record : JSON.stringify(record)}\n`)
    .join('');
}

export function readJsonl(file) {
  return fs
    .readFileSync(file, 'utf8')
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
}

export function filesBelow(dir) {
  if (!fs.existsSync(dir)) return [];
  return fs
    .readdirSync(dir, { recursive: true, encoding: 'utf8' })
    .filter((name) => fs.statSync(path.join(dir, name)).isFile())
    .sort();
}

export function numbered(length, make = (n) => ({ _id: `d${n}`, n })) {
  return Array.from({ length }, (_, n) => make(n));
}
