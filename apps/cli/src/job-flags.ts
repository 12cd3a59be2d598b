import { type JsonObject, messageOf, parseJson } from '@shardwright/core';
import { flagOf, type JobSpec, jobSpecSchema, readSpecFile } from '@shardwright/spec';
import { type Command, InvalidArgumentError, Option } from 'commander';

export type JobFlags = JsonObject & { spec?: string };

/** Each field of the spec is a flag. This gives the name of its value in the help, if it takes one. */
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
  format: 'name',
  encoding: 'name',
  delimiter: 'character',
  quoting: 'style',
  columns: 'name...',
  headerLine: 'n',
  decimal: 'mark',
  dateOrder: 'order',
  nullValues: 'text...',
  keepSpaces: '',
  folderFields: '',
  steps: 'json',
  transform: 'file',
  transformTimeoutMs: 'n',
  pipeline: 'name',
  pipelines: 'file',
  templates: '',
  maxIndexes: 'n',
  shardBytes: 'n',
  plugins: 'name...',
  analysisFiles: 'file...',
  dryRun: '',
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

function json(text: string): unknown {
  try {
    return parseJson(text);
  } catch (error) {
    throw new InvalidArgumentError(`It must be JSON: ${messageOf(error)}.`);
  }
}

const PARSERS: Partial<Record<keyof JobSpec, (text: string, earlier: never) => unknown>> = {
  shards: (text) => (text === 'auto' ? text : wholeNumber(text)),
  // A tab is hard to type.
  delimiter: (text) => (text === 'tab' || text === '\\t' ? '\t' : text),
  columns: (text, earlier: string[] | undefined) => [...(earlier ?? []), ...text.split(',')],
  steps: json,
};

export function addSpecFlags(command: Command, fields: (keyof JobSpec)[]): Command {
  for (const field of fields) {
    const help = jobSpecSchema.shape[field].description ?? '';
    const value = field === 'forceMerge' ? '[n]' : VALUES[field] && `<${VALUES[field]}>`;
    const option = new Option(`${flagOf(field)} ${value}`.trim(), help);
    const parser = PARSERS[field] ?? (VALUES[field] === 'n' ? wholeNumber : undefined);
    if (parser) option.argParser(parser as (text: string, earlier: unknown) => unknown);
    command.addOption(field === 'forceMerge' ? option.preset('1') : option);
    if (field === 'folderFields')
      command.option('--no-folder-fields', 'leave key=value folders out of the documents');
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
export const NODE_FIELDS: (keyof JobSpec)[] = [
  'opensearchVersion',
  'opensearchHome',
  'plugins',
  'heapMb',
  'scratchDir',
];
