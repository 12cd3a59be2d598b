import fs from 'node:fs';
import path from 'node:path';
import { build, restore } from 'shardwright';
import { expect } from 'vitest';
import { jsonl, tempDir, writeFile } from './files.ts';
import { indexName, NODE } from './opensearch.ts';

/** A spec that builds these records, or this text, on the shared node. */
export function specFor(records, fields = {}) {
  const dir = tempDir();
  return {
    input: writeFile(dir, 'input.jsonl', Array.isArray(records) ? jsonl(records) : records),
    output: path.join(dir, 'out'),
    jobId: 'job',
    index: indexName(fields.sidecar),
    shards: 2,
    sidecar: NODE,
    ...fields,
  };
}

export function jobDir(spec) {
  return path.join(spec.output, spec.jobId);
}

export async function buildAndRestore(spec, target = NODE) {
  const result = await build(spec);
  await restore(result.location, { target });
  return result;
}

export function expectUnpublished(spec) {
  expect(fs.existsSync(path.join(jobDir(spec), '_SUCCESS'))).toBe(false);
  expect(fs.existsSync(path.join(jobDir(spec), spec.index, 'index-0'))).toBe(false);
}

export function failureOf(promise) {
  return promise.then(
    () => expect.unreachable('the call should have failed'),
    (error) => error,
  );
}
