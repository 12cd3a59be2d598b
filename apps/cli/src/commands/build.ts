import { build, listSnapshots } from '@shardwright/api';
import { hasCode } from '@shardwright/base';
import { type JobSpec, newJobId, parseJobSpec } from '@shardwright/spec';
import type { Command } from 'commander';
import { describeDryRun, describeRepository } from '../describe-dry-run.js';
import { outcomeOf } from '../describe-result.js';
import { addJobFlags, type JobFlags, specFromFlags } from '../job-flags.js';
import { type CommandRun, defineAction } from '../run-command.js';

/** Failures that leave the work so far good, once their cause is gone. */
const RESUMABLE = [
  'DISK_FULL',
  'STORE_FAILED',
  'SIDECAR_FAILED',
  'SOURCE_FAILED',
  'INPUT_FAILED',
  'CANCELLED',
];

export function addBuildCommand(program: Command): void {
  const command = program.command('build').description('build indexes as snapshots, on this machine');
  defineAction<JobFlags>(addJobFlags(command), async (flags, run) => {
    const given = await specFromFlags(flags, 'build');
    // A repository can be listed before there is an index to name.
    const isListing = given.dryRun === true && (given.index === undefined || given.output === undefined);
    const repository = isListing && (await listSnapshots(given as JobSpec, run).catch(undefinedIfInvalid));
    if (repository)
      return run.report({
        json: { dryRun: true, repository },
        text: describeRepository(repository),
        warnings: ['Give --index and --output to try a sample too.'],
      });
    const spec = parseJobSpec(given);
    if (spec.dryRun) return reportDryRun(spec, run);
    const jobId = spec.jobId ?? newJobId();
    // Said first, since a build that is killed cannot say how to resume it.
    run.onProgress({ stage: `planning job ${jobId}` });
    const result = await build({ ...spec, jobId }, run).catch((error) => {
      if (hasCode(error, ...RESUMABLE))
        run.adviseOnFailure(`To resume, run the same command with --job-id ${jobId}.`);
      throw error;
    });
    run.report(outcomeOf('build', result));
  });
}

function undefinedIfInvalid(error: unknown): undefined {
  if (!hasCode(error, 'INVALID_SPEC')) throw error;
}

export async function reportDryRun(spec: JobSpec, run: CommandRun): Promise<void> {
  const report = await build({ ...spec, dryRun: true }, run);
  run.report({
    json: report,
    text: describeDryRun(report, spec.maxRejected ?? 0),
    warnings: report.warnings,
  });
}
