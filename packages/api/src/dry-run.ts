import { type RunOptions, silentLogger } from '@shardwright/base';
import { askPace, ChoiceNeeded, type Documents, type InputDocument } from '@shardwright/inputs';
import { buildOperation, clustersOf, type DryRunReport, tryOnSample } from '@shardwright/operations';
import type { ValidJobSpec } from '@shardwright/spec';
import { inTemporaryFolder, openStore } from '@shardwright/storage';
import { listIfRepository } from './list-repository.js';
import { LocalSidecar } from './local-sidecar.js';

const SAMPLED_DOCUMENTS = 10_000;
const NO_SAMPLE = {
  dryRun: true as const,
  inputs: [],
  sample: { isWhole: false, bytes: 0, read: 0, dropped: 0, rejected: 0 },
  expected: { read: 0, rejected: 0, bytes: 0 },
  documents: [],
  indexes: [],
  errors: [],
};

/** The sample's spills go to a temporary folder. The output is never opened. */
export async function dryRun(
  spec: ValidJobSpec,
  documents: Documents | undefined,
  options: RunOptions,
): Promise<DryRunReport> {
  const { signal = new AbortController().signal, logger = silentLogger } = options;
  const outputDir = openStore(spec.output).location;
  const repository = documents ? undefined : await listIfRepository(spec, options);
  return inTemporaryFolder(spec.scratchDir, async (dir) => {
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
      const { plan, warnings } = await buildOperation.draft(store, { ...request, signal }, undefined);
      if (documents)
        warnings.push(`Only the first ${SAMPLED_DOCUMENTS} documents count as the input of a dry run.`);
      // A sample need not wait for the night.
      await askPace(store, { ...spec, window: 'always' });
      const node = await sidecar.start(plan);
      options.onProgress?.({ stage: 'trying a sample' });
      const report = await tryOnSample(
        { store, plan, operation: buildOperation },
        { sidecar: node, clusters: clustersOf(spec, logger), signal, logger },
      );
      return { ...report, ...(repository && { repository }), warnings: [...warnings, ...report.warnings] };
    } catch (error) {
      if (!repository || !(error instanceof ChoiceNeeded)) throw error;
      const { version } = await sidecar.chooseVersion(undefined);
      return { ...NO_SAMPLE, opensearchVersion: version, repository, warnings: [error.message] };
    } finally {
      await sidecar.close();
    }
  });
}

async function* firstOf(documents: Documents): AsyncIterable<InputDocument> {
  let count = 0;
  for await (const document of documents) {
    yield document;
    if (++count === SAMPLED_DOCUMENTS) return;
  }
}
