import { type CleanOptions, clean } from '@shardwright/api';
import { formatBytes, plural } from '@shardwright/base';
import type { Command } from 'commander';
import { addSpecFlags, wholeNumber } from '../job-flags.js';
import { defineAction } from '../run-command.js';

export function addCleanCommand(program: Command): void {
  const command = program
    .command('clean')
    .description('remove what dead attempts and abandoned jobs left')
    .argument('<folder>', "a job's folder, or an output that holds many")
    .option(
      '--abandoned-after-hours <n>',
      'remove an unfinished job that has been idle this long (default: 168)',
      wholeNumber,
    )
    .option('--dry-run', 'only say what would be removed');
  defineAction<CleanOptions>(addSpecFlags(command, ['outputCredentials']), async (flags, run, folder) => {
    const jobs = await clean(folder, flags);
    const lines = jobs.map(({ location, state, objects, bytes, drafts }) => {
      const removed = `${plural(objects, 'object')} (${formatBytes(bytes)})${drafts > 0 ? ` and ${plural(drafts, 'unfinished write')}` : ''}`;
      return `${location} is ${state}: ${flags.dryRun ? 'would remove' : 'removed'} ${removed}.`;
    });
    run.report({ json: { jobs }, text: lines.join('\n') || `${folder} holds no jobs.` });
  });
}
