import { compare, exportCluster, load, throttle } from '@shardwright/api';
import { hasCode } from '@shardwright/base';
import {
  type CompareSpec,
  compareSpecSchema,
  type ExportSpec,
  exportSpecSchema,
  type LoadSpec,
  loadSpecSchema,
  newLoadId,
  type Pace,
  paceSchema,
} from '@shardwright/spec';
import type { Command } from 'commander';
import { describePace } from '../describe-migration.js';
import { outcomeOf } from '../describe-result.js';
import { addJobFlags, addSpecFlags, type JobFlags, specFromFlags } from '../job-flags.js';
import { defineAction } from '../run-command.js';

/** A spec file may have these, since it is also the build's. Here they would have no effect. */
const FOR_BUILD_ONLY = [
  'shards',
  'jobId',
  'settings',
  'pipelines',
  'templates',
  'dataStream',
  'shardBytes',
  'plugins',
  'analysisFiles',
  'dryRun',
  'forceMerge',
  'partBytes',
  'opensearchVersion',
  'sidecar',
  'opensearchHome',
  'writer',
  'heapMb',
];
const LASTING = ['INVALID_SPEC', 'SPEC_MISMATCH', 'INPUT_CHANGED', 'CORRUPT'];

export function addMigrationCommands(program: Command): void {
  const exporting = program
    .command('export')
    .description(
      'copy the documents, mapping and settings of a cluster or snapshot into files that build reads',
    );
  defineAction<JobFlags>(addJobFlags(exporting, exportSpecSchema), async (flags, run) => {
    const result = await exportCluster((await specFromFlags(flags, 'export')) as ExportSpec, run).catch(
      (error) => {
        if (!hasCode(error, ...LASTING)) run.adviseOnFailure('To resume, run the same command.');
        throw error;
      },
    );
    run.report(outcomeOf('export', result));
  });

  const loading = program
    .command('load')
    .description('write documents into a live index, by throttled bulk requests');
  defineAction<JobFlags>(addJobFlags(loading, loadSpecSchema, FOR_BUILD_ONLY), async (flags, run) => {
    const spec = (await specFromFlags(flags, 'load')) as LoadSpec;
    const loadId = spec.loadId ?? (spec.output === undefined ? undefined : newLoadId());
    // Said first, since a load that is killed cannot say how to resume it.
    if (loadId) run.onProgress({ stage: `planning ${loadId}` });
    const result = await load({ ...spec, loadId }, run).catch((error) => {
      if (!hasCode(error, ...LASTING)) {
        run.adviseOnFailure(
          `What was written stays.${loadId ? ` To resume, run the same command with --load-id ${loadId}.` : ''}`,
        );
      }
      throw error;
    });
    run.report(outcomeOf('load', result));
  });

  const comparing = program
    .command('compare')
    .description('compare the input, through its transform, with a live index');
  defineAction<JobFlags>(
    addJobFlags(comparing, compareSpecSchema, [...FOR_BUILD_ONLY, 'output', 'outputCredentials']),
    async (flags, run) => {
      const result = await compare((await specFromFlags(flags, 'compare')) as CompareSpec, run);
      run.report(outcomeOf('compare', result));
    },
  );

  const throttling = program
    .command('throttle')
    .description('show or change the limit and the window of a job while it runs')
    .argument('<folder>', 'its folder, such as <output>/<jobId>');
  addSpecFlags(throttling, [...paceSchema.keyof().options, 'outputCredentials']);
  defineAction<Pace>(throttling, async (flags, run, folder) => {
    const pace = await throttle(folder, flags);
    run.report({ json: pace, text: describePace(pace) });
  });
}
