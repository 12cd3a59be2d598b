import { untilAborted } from '@shardwright/base';
import type { CoordinatorOptions } from '@shardwright/coordinator';
import type { WorkerOptions } from '@shardwright/worker';
import type { Command } from 'commander';
import { addSpecFlags, NODE_FIELDS, wholeNumber } from '../job-flags.js';
import { addServiceFlags, atLeast, exitAfterGrace, versionNumber } from '../queue-flags.js';
import { defineAction } from '../run-command.js';

// Each service is loaded when its command runs, so that the other commands start quickly.

export function addCoordinatorCommand(program: Command): void {
  const command = addServiceFlags(program.command('coordinator'))
    .description(
      'set up, dispatch and commit the jobs on the queue, and serve the dashboard and the HTTP API',
    )
    .option('--port <port>', 'of the HTTP API (default: 9280, or else a free one)', wholeNumber)
    .option(
      '--host <address>',
      'to listen on; all but loopback need SHARDWRIGHT_API_TOKEN (default: 127.0.0.1)',
    )
    .option(
      '--opensearch-version <version>',
      'what the workers run, for a job that comes while none is up',
      versionNumber,
    )
    .option('--requests-per-minute <n>', 'for each HTTP client (default: 600)', atLeast(1))
    .option(
      '--trust-proxy <range...>',
      'addresses or ranges of proxies whose X-Forwarded-For names the client',
    )
    .option('--max-attempts <n>', 'how often a task may fail before its job does (default: 4)', atLeast(1))
    .option('--retry-delay-ms <n>', 'the first wait after a failure (default: 1000)', wholeNumber)
    .option('--max-speculative <n>', 'second attempts that a job may have at once (default: 4)', wholeNumber)
    .option('--no-speculation', 'never start a second attempt at a slow task')
    .option(
      '--speculate-after-ms <n>',
      'the least age of an attempt that is doubled (default: 10000)',
      wholeNumber,
    )
    .option(
      '--lease-ms <n>',
      'how soon after its death others take its jobs (default: 10000)',
      atLeast(1000),
    );
  type Flags = CoordinatorOptions & { speculation: boolean; graceMs: number };
  defineAction<Flags>(
    command,
    async ({ speculation, graceMs, ...flags }, { logger, signal, report }) => {
      exitAfterGrace(signal, graceMs);
      const { startCoordinator } = await import('@shardwright/coordinator');
      const token = process.env.SHARDWRIGHT_API_TOKEN || undefined;
      const { url, stop } = await startCoordinator({
        ...flags,
        ...(!speculation && { maxSpeculative: 0 }),
        token,
        logger,
      });
      report({ json: { url }, text: `The coordinator is ready, with its dashboard and API at ${url}` });
      await untilAborted(new Promise(() => {}), signal).catch(stop);
    },
    'info',
  );
}

export function addWorkerCommand(program: Command): void {
  const command = addServiceFlags(program.command('worker'))
    .description('run the tasks of jobs on the queue')
    .option('--allow-code', 'run the transforms of submitted jobs, which can do whatever this process can')
    .option('--concurrency <n>', 'how many shards or parts it builds at once (default: 1)', atLeast(1))
    .option('--port <port>', 'serves /metrics, /healthz and /readyz (default: none)', wholeNumber)
    .option('--host <address>', 'to listen on (default: 127.0.0.1)')
    .option(
      '--drain-ms <n>',
      'how long it may go on with its attempts after a signal (default: 0)',
      wholeNumber,
    )
    .option(
      '--scratch-limit-mb <n>',
      'the most that --scratch-dir may hold, where its disk cannot tell',
      atLeast(1),
    )
    .option('--reserve-disk-mb <n>', 'scratch disk that it leaves free (default: 0)', wholeNumber)
    .option(
      '--lock-ms <n>',
      'how long it may be silent before its attempts are given up (default: 30000)',
      atLeast(1000),
    );
  addSpecFlags(command, ['sidecar', ...NODE_FIELDS]);
  defineAction<WorkerOptions & { graceMs: number; port?: number; host?: string }>(
    command,
    async ({ graceMs, port, host = '127.0.0.1', ...flags }, { logger, signal, report }) => {
      exitAfterGrace(signal, graceMs + (flags.drainMs ?? 0));
      const { runWorker } = await import('@shardwright/worker');
      await runWorker({
        ...flags,
        listenOn: port === undefined ? undefined : { port, host },
        logger,
        signal,
        onReady: ({ id, opensearchVersion }, url) =>
          report({
            json: { id, opensearchVersion, url },
            text: `Worker ${id} is ready, with OpenSearch ${opensearchVersion}`,
          }),
      });
    },
    'info',
  );
}
