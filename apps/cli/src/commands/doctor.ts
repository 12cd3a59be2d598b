import { type DoctorOptions, type DoctorResult, doctor } from '@shardwright/api';
import { table } from '@shardwright/base';
import type { Command } from 'commander';
import { addSpecFlags, NODE_FIELDS, SOURCE_FIELDS, TARGET_FIELDS, wholeNumber } from '../job-flags.js';
import { addRedisFlags } from '../queue-flags.js';
import { defineAction } from '../run-command.js';

export function addDoctorCommand(program: Command): void {
  const command = addRedisFlags(program.command('doctor'), false)
    .description('check Java, the sidecar, disk, Redis, the store, the target and the input')
    .option('--output <dir>', 'a folder or s3:// prefix to try')
    .option('--target <url>', 'the cluster that will restore')
    .option(
      '--for <command...>',
      'whose rights to try there: restore, verify, load, compare (default: restore)',
    )
    .option('--index <name>', 'the index to try them on, which need not exist')
    .option('--input <place>', "files, or the URL of a source's index, to try reading")
    .option('--shard-bytes <n>', 'the input of the largest shard or part that will be built', wholeNumber);
  addSpecFlags(command, ['sidecar', ...NODE_FIELDS, ...TARGET_FIELDS, ...SOURCE_FIELDS]);
  defineAction<DoctorOptions>(command, async (flags, run) => {
    const result = await doctor({ ...flags, ...run });
    run.report({ json: result, text: describeChecks(result), failed: !result.ok });
  });
}

function describeChecks({ checks }: DoctorResult): string {
  const rows = checks.flatMap(({ name, status, detail, fix }) => [
    [name, status, detail],
    ...(fix ? [['', '', `Fix: ${fix}`]] : []),
  ]);
  return table(rows).join('\n');
}
