import { expect } from 'vitest';
import { PYARROW } from '../../scripts/services.js';
import { runTool } from './tools.ts';

const PRELUDE = `
import datetime, decimal, json, sys, uuid
import pyarrow as pa, pyarrow.parquet as pq
args = sys.argv[1:]
`;

/** Runs Python with pyarrow at hand, so that the files that we read are not of our own making. */
export async function pyarrow(script, ...args) {
  const { status, stdout, stderr } = await runTool(PYARROW, '-c', PRELUDE + script, ...args);
  expect(status, stderr).toBe(0);
  return stdout;
}
