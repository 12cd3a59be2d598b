import { once } from 'node:events';
import { type SidecarOptions, startSidecar } from '@shardwright/api';
import { ShardwrightError } from '@shardwright/base';
import type { Command } from 'commander';
import { addSetting, addSpecFlags, NODE_FIELDS, wholeNumber } from '../job-flags.js';
import { defineAction } from '../run-command.js';

type Flags = SidecarOptions & { repoPath?: string[]; setting?: Record<string, string> };

export function addSidecarCommand(program: Command): void {
  const command = program
    .command('sidecar')
    .description('run a local OpenSearch in the foreground, for trials; its data goes when it stops')
    .option('--port <port>', 'the HTTP port (default: a free one)', wholeNumber)
    .option('--repo-path <dir...>', 'folders that it may restore from')
    .option('--setting <name=value>', 'a node setting; may be repeated', addSetting);
  addSpecFlags(command, NODE_FIELDS);
  defineAction<Flags>(command, async ({ repoPath, setting, ...flags }, run) => {
    const node = await startSidecar({ ...flags, ...run, repoPaths: repoPath, settings: setting });
    const { url, version, pid } = node;
    run.report({
      json: { url, version, pid },
      text: `OpenSearch ${version} is ready at ${url}\nCtrl-C stops it.`,
    });
    const ending = run.signal.aborted
      ? undefined
      : await Promise.race([node.exited, once(run.signal, 'abort')]);
    await node.stop();
    if (typeof ending === 'string') throw new ShardwrightError('SIDECAR_FAILED', ending);
  });
}
