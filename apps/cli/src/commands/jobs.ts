import { type Client, type ClientOptions, createClient } from '@shardwright/api';
import { hasCode, invalidSpec } from '@shardwright/base';
import type { JobStatus } from '@shardwright/fleet';
import {
  compareSpecSchema,
  exportSpecSchema,
  loadSpecSchema,
  OPERATION_NAMES,
  operationOf,
  type SubmitSpec,
  WORKER_FIELDS,
} from '@shardwright/spec';
import { type Command, Option } from 'commander';
import { outcomeOf } from '../describe-result.js';
import { describeJobs, describeStatus } from '../describe-status.js';
import { addJobFlags, addSpecFlags, type JobFlags, submittedSpecFromFlags } from '../job-flags.js';
import { addClientFlags, atLeast } from '../queue-flags.js';
import { type CommandRun, defineAction } from '../run-command.js';
import { reportDryRun } from './build.js';

/** Long enough for a coordinator to refuse a job, or to stop one. */
const GLANCE_MS = 5000;

type Action<Flags> = (client: Client, flags: Flags, run: CommandRun, job: string) => Promise<void>;

function defineClientAction<Flags>(command: Command, action: Action<Flags>): void {
  defineAction<ClientOptions>(
    addClientFlags(command),
    async ({ redis, redisCa, namespace, coordinator, ...flags }, run, job) => {
      const client = await createClient({ redis, redisCa, namespace, coordinator });
      await action(client, flags as Flags, run, job).finally(client.close);
    },
  );
}

export function addJobCommands(program: Command): void {
  const submit = program
    .command('submit')
    .description('put a job on the queue')
    .addOption(
      new Option(
        '--operation <name>',
        'what the job does, with the flags of that command (default: build)',
      ).choices(OPERATION_NAMES),
    )
    .option('--wait', 'follow it to its end, and print and exit as that command does');
  addJobFlags(submit);
  for (const schema of [exportSpecSchema, loadSpecSchema, compareSpecSchema]) {
    const known = submit.options.map((option) => option.attributeName());
    addSpecFlags(
      submit,
      schema.keyof().options.filter((field) => !known.includes(field)),
      schema,
    );
  }
  for (const option of submit.options) if (option.attributeName() in WORKER_FIELDS) option.hideHelp();
  defineClientAction<JobFlags>(submit, async (client, { wait, ...flags }, run) => {
    const { dryRun, ...spec } = await submittedSpecFromFlags(flags);
    if (dryRun && (spec.operation ?? 'build') !== 'build') throw invalidSpec('Only build has a dry run.');
    if (dryRun) return reportDryRun(spec as SubmitSpec, run);
    await follow(client, await client.submit(spec as SubmitSpec), wait === true, run);
  });

  const jobs = program
    .command('jobs')
    .description('list jobs, newest first')
    .option('--limit <n>', '(default: 100)', atLeast(1));
  defineClientAction<{ limit?: number }>(jobs, async (client, { limit }, run) => {
    const list = await client.list(limit);
    run.report({ json: { jobs: list }, text: describeJobs(list) });
  });

  const status = program
    .command('status')
    .description("show a job's progress, attempts and result")
    .argument('<id>');
  defineClientAction(status, async (client, _, run, jobId) => report(await client.status(jobId), run));

  const retry = program
    .command('retry')
    .description('run the tasks of a failed or cancelled job that are not committed')
    .argument('<job>', 'its id, or its folder if Redis has lost it')
    .option('--wait', 'follow it to its end');
  addSpecFlags(retry, ['maxRejected', 'outputCredentials']);
  defineClientAction<{ wait?: boolean; maxRejected?: number }>(
    retry,
    async (client, { wait, ...options }, run, job) => {
      await follow(client, await client.retry(job, options), wait === true, run);
    },
  );

  const cancel = program
    .command('cancel')
    .description("stop a job's attempts, and keep what is committed")
    .argument('<id>');
  defineClientAction(cancel, async (client, _, run, jobId) => {
    const status = await glance(client, await client.cancel(jobId), () => false);
    const warnings = status.endedAt
      ? []
      : ['Its attempts are stopped, and no coordinator has marked it cancelled yet.'];
    report({ ...status, warnings }, run);
  });
}

async function follow(client: Client, started: JobStatus, wait: boolean, run: CommandRun): Promise<void> {
  const { jobId } = started;
  if (!wait) {
    const status = await glance(client, started, ({ state }) => state !== 'queued' && state !== 'planning');
    // Throws the error of a job that was refused.
    if (status.state === 'failed') await client.wait(jobId);
    return report(status, run);
  }
  run.onProgress({ stage: `following job ${jobId}` });
  const result = await client.wait(jobId, run).catch((error) => {
    if (run.signal.aborted) run.adviseOnFailure(`The job goes on. To stop it: shardwright cancel ${jobId}`);
    else if (
      !hasCode(
        error,
        'INVALID_SPEC',
        'SPEC_MISMATCH',
        'MAPPING_CONFLICT',
        'TOO_MANY_INDEXES',
        'INPUT_CHANGED',
        'CORRUPT',
      )
    ) {
      run.adviseOnFailure(`To run what is left: shardwright retry ${jobId}`);
    }
    throw error;
  });
  // A job that is resumed from its folder has its operation only once its plan has been read.
  run.report(outcomeOf(started.operation ?? operationOf(await client.status(jobId)), result));
}

/** The job's status once it has ended, `isEnough` holds, or a few seconds have passed. */
async function glance(
  client: Client,
  first: JobStatus,
  isEnough: (status: JobStatus) => boolean,
): Promise<JobStatus> {
  const signal = AbortSignal.timeout(GLANCE_MS);
  let status = first;
  try {
    for await (status of client.watch(first.jobId, { signal })) if (isEnough(status)) break;
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  return status;
}

function report(status: JobStatus, run: CommandRun): void {
  run.report({ json: status, text: describeStatus(status), warnings: status.warnings });
}
