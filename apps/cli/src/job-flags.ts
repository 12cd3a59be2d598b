import type { JsonObject } from '@shardwright/core';
import { flagOf, type JobSpec, jobSpecSchema, readSpecFile } from '@shardwright/spec';
import { type Command, InvalidArgumentError, Option } from 'commander';

export type JobFlags = JsonObject & { spec?: string };

/** Each field of the spec is a flag. This gives the name of its value in the help. */
const VALUES: Record<keyof JobSpec, string> = {
  input: 'path...',
  index: 'name',
  shards: 'n',
  output: 'dir',
  jobId: 'id',
  mapping: 'file',
  settings: 'file',
  idField: 'path',
  routingField: 'path',
  maxRejected: 'n',
  forceMerge: 'n',
  splitBytes: 'n',
  target: 'url',
  targetCa: 'file',
  inputCredentials: 'name',
  outputCredentials: 'name',
  targetCredentials: 'name',
  opensearchVersion: 'version',
  sidecar: 'url',
  opensearchHome: 'dir',
  heapMb: 'n',
  scratchDir: 'dir',
};

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

export function addSpecFlags(command: Command, fields: (keyof JobSpec)[]): Command {
  for (const field of fields) {
    const help = jobSpecSchema.shape[field].description ?? '';
    if (field === 'forceMerge') {
      command.addOption(new Option(`${flagOf(field)} [n]`, help).preset('1').argParser(wholeNumber));
    } else if (VALUES[field] === 'n') command.option(`${flagOf(field)} <n>`, help, wholeNumber);
    else command.option(`${flagOf(field)} <${VALUES[field]}>`, help);
  }
  return command;
}

export function addJobFlags(command: Command): Command {
  command.option('--spec <file>', 'a job spec in JSON or YAML; flags override it');
  return addSpecFlags(command, Object.keys(VALUES) as (keyof JobSpec)[]);
}

/** Not yet validated. */
export async function specFromFlags({ spec: file, ...flags }: JobFlags): Promise<JsonObject> {
  return { ...(file === undefined ? {} : await readSpecFile(file)), ...flags };
}

/** For a command that starts a node. */
export const NODE_FIELDS: (keyof JobSpec)[] = ['opensearchVersion', 'opensearchHome', 'heapMb', 'scratchDir'];
