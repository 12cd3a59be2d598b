import { type VerifyOptions, verify } from '@shardwright/api';
import { formatBytes, plural } from '@shardwright/base';
import type { VerifyResult } from '@shardwright/operations';
import type { Command } from 'commander';
import { addSpecFlags, TARGET_FIELDS } from '../job-flags.js';
import { defineAction } from '../run-command.js';

const MOST_LISTED = 20;

export function addVerifyCommand(program: Command): void {
  const command = program
    .command('verify')
    .description("check a job's snapshot, and the index restored from it")
    .argument('<job>', "the job's folder: <output>/<jobId>")
    .option('--target <url>', 'also compare counts and sampled documents with this cluster')
    .option('--index <name...>', "which of the job's indexes; * is any text (default: all)")
    .option(
      '--as <name>',
      'the name of the restored index, in which {index} is the one that it was built under',
    );
  defineAction<VerifyOptions>(addSpecFlags(command, TARGET_FIELDS), async (flags, run, job) => {
    const result = await verify(job, { ...flags, ...run });
    run.report({ json: result, text: describeVerification(result), failed: !result.ok });
  });
}

export function describeVerification({ jobId, ok, problems, snapshot, targets = [] }: VerifyResult): string {
  if (!ok) {
    const more = problems.length > MOST_LISTED ? ['(--json lists them all)'] : [];
    const lines = [...problems.slice(0, MOST_LISTED), ...more].map((problem) => `  ${problem}`);
    return [`Job ${jobId} has ${plural(problems.length, 'problem')}:`, ...lines].join('\n');
  }
  const whole = `The snapshot of job ${jobId} is whole: ${plural(snapshot.files, 'file')}, ${formatBytes(snapshot.bytes)}, all with the right length and checksum.`;
  const matches = targets.map(
    ({ index, sampled }) =>
      `${index} matches it: the count of every shard, and ${plural(sampled, 'document')} fetched by id.`,
  );
  return [whole, ...matches].join('\n');
}
