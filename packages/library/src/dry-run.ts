import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { type RunOptions, silentLogger } from '@shardwright/core';
import { type DryRunReport, draftPlan, tryOnSample } from '@shardwright/job';
import type { Documents, InputDocument } from '@shardwright/sources';
import type { ValidJobSpec } from '@shardwright/spec';
import { openStore } from '@shardwright/store';
import { LocalSidecar } from './local-sidecar.js';

const SAMPLED_DOCUMENTS = 10_000;

/** The sample's spills go to a temporary folder. The output is never opened. */
export async function dryRun(
  spec: ValidJobSpec,
  documents: Documents | undefined,
  options: RunOptions,
): Promise<DryRunReport> {
  const { signal = new AbortController().signal, logger = silentLogger } = options;
  const outputDir = openStore(spec.output).location;
  const dir = await fs.mkdtemp(path.join(os.tmpdir(), 'shardwright-sample-'));
  const store = openStore(dir);
  const sidecar = new LocalSidecar(spec, options);
  try {
    const request = {
      jobId: 'sample',
      spec,
      outputDir,
      documents: documents && firstOf(documents),
      chooseVersion: sidecar.chooseVersion,
    };
    const { plan, warnings } = await draftPlan(store, request, false, signal);
    if (documents)
      warnings.push(`Only the first ${SAMPLED_DOCUMENTS} documents count as the input of a dry run.`);
    const node = await sidecar.start(plan);
    options.onProgress?.({ stage: 'trying a sample' });
    const report = await tryOnSample({ store, plan }, { sidecar: node, signal, logger });
    return { ...report, warnings: [...warnings, ...report.warnings] };
  } finally {
    await sidecar.close();
    await fs.rm(dir, { recursive: true, force: true });
  }
}

async function* firstOf(documents: Documents): AsyncIterable<InputDocument> {
  let count = 0;
  for await (const document of documents) {
    yield document;
    if (++count === SAMPLED_DOCUMENTS) return;
  }
}
