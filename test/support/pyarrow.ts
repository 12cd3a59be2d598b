import fs from 'node:fs';
import { expect } from 'vitest';
import { PYARROW } from '../../scripts/services.js';
import { start } from './processes.ts';

const PRELUDE = `
import datetime, decimal, json, sys, uuid
import pyarrow as pa, pyarrow.parquet as pq
args = sys.argv[1:]
`;

/** Runs Python with pyarrow at hand, so that the files that we read are not of our own making. */
export async function pyarrow(script, ...args) {
  if (!fs.existsSync(PYARROW)) throw new Error('pyarrow is missing. Get it with: node scripts/services.js');
  const { status, stdout, stderr } = await start(PYARROW, ['-c', PRELUDE + script, ...args]).done;
  expect(status, stderr).toBe(0);
  return stdout;
}
