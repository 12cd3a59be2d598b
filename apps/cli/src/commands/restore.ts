import { type RestoreOptions, type RestoreResult, restore } from '@shardwright/library';
import type { Command } from 'commander';
import { plural } from '../format.js';
import { addSpecFlags, wholeNumber } from '../job-flags.js';
import { defineAction } from '../run-command.js';

export function addRestoreCommand(program: Command): void {
  const command = program
    .command('restore')
    .description('restore a finished job as a new index on a cluster')
    .argument('<job>', "the job's folder: <output>/<jobId>")
    .requiredOption('--target <url>', 'the cluster')
    .option('--as <name>', 'the name of the new index (default: the one that it was built under)')
    .option('--alias <name>', 'an alias to move to the index once its counts are right')
    .option('--replicas <n>', "override the index's number of replicas", wholeNumber)
    .option('--searchable', 'mount the snapshot in place of copying it')
    .option(
      '--location <place>',
      "the job's folder as the target's nodes see it: a path, s3:// or http(s)://",
    )
    .option('--s3-client <name>', "which of the target's S3 clients reads the job");
  defineAction<RestoreOptions>(
    addSpecFlags(command, ['targetCa', 'targetCredentials', 'outputCredentials']),
    async (flags, run, job) => {
      const result = await restore(job, { ...flags, ...run });
      run.report({ json: result, text: describeRestore(result), warnings: result.warnings });
    },
  );
}

export function describeRestore({ index, searchable, documents, shards, alias }: RestoreResult): string {
  const size = `${plural(documents, 'document')} in ${plural(shards.length, 'shard')}`;
  const restored = `${searchable ? 'Mounted' : 'Restored'} ${index}: ${size}, each with the count that was built.`;
  if (!alias) return restored;
  const before = alias.movedFrom.length > 0 ? `, and no longer to ${alias.movedFrom.join(', ')}` : '';
  return `${restored}\nThe alias ${alias.name} points to it${before}.`;
}
