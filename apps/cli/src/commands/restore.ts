import { type RestoreOptions, restore } from '@shardwright/api';
import { plural } from '@shardwright/base';
import type { RestoreResult } from '@shardwright/operations';
import type { Command } from 'commander';
import { addSetting, addSpecFlags, TARGET_FIELDS, wholeNumber } from '../job-flags.js';
import { defineAction } from '../run-command.js';

export function addRestoreCommand(program: Command): void {
  const command = program
    .command('restore')
    .description('restore a finished job as new indexes on a cluster')
    .argument('<job>', "the job's folder: <output>/<jobId>")
    .requiredOption('--target <url>', 'the cluster')
    .option('--index <name...>', "which of the job's indexes; * is any text (default: all)")
    .option('--as <name>', 'the name of the new index, in which {index} is the one that it was built under')
    .option('--alias <name>', 'an alias to move to the indexes once their counts are right')
    .option('--replicas <n>', "override the index's number of replicas", wholeNumber)
    .option('--searchable', 'mount the snapshot in place of copying it')
    .option(
      '--location <place>',
      "the job's folder as the target's nodes see it: a path, s3://, gs://, azure:// or http(s)://",
    )
    .option('--repository <name>', 'a repository that is registered already; {index} is the name of an index')
    .option('--repository-type <type>', 'the type to register (default: by the location)')
    .option('--repository-setting <name=value>', 'a setting to register it with; may be repeated', addSetting)
    .option('--s3-client <name>', "which of the target's S3 clients reads the job");
  defineAction<RestoreOptions>(addSpecFlags(command, TARGET_FIELDS), async (flags, run, job) => {
    const result = await restore(job, { ...flags, ...run });
    run.report({ json: result, text: describeRestore(result), warnings: result.warnings });
  });
}

export function describeRestore({ indexes, searchable, alias }: RestoreResult): string {
  const lines = indexes.map(({ index, documents, shards, resumed }) => {
    const size = `${plural(documents, 'document')} in ${plural(shards.length, 'shard')}`;
    return `${searchable ? 'Mounted' : 'Restored'} ${index}${resumed ? ', which an earlier run had begun' : ''}: ${size}, each with the count that was built.`;
  });
  const templates = indexes.flatMap(({ index, dataStream }) => {
    const { name, created } = dataStream?.template ?? {};
    const origin = created ? ', which was made now from the built mapping and settings' : '';
    return name === undefined
      ? []
      : `The data stream ${index} rolls over by the index template ${name}${origin}.`;
  });
  const restored = [...lines, ...templates].join('\n');
  if (!alias) return restored;
  const before = alias.movedFrom.length > 0 ? `, and no longer to ${alias.movedFrom.join(', ')}` : '';
  return `${restored}\nThe alias ${alias.name} points to ${indexes.length > 1 ? 'them' : 'it'}${before}.`;
}
