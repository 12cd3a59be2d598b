import { type JsonObject, messageOf, parseJson } from '@shardwright/base';
import {
  type CompareSpec,
  type ConnectorCommand,
  type ExportSpec,
  flagOf,
  jobSpecSchema,
  type LoadSpec,
  OPERATION_NAMES,
  readConnectorSettings,
  readSpecFile,
  sourceAccessSchema,
  specOfConnector,
  targetAccessSchema,
} from '@shardwright/spec';
import { type Command, InvalidArgumentError, Option } from 'commander';

type Field = keyof LoadSpec | keyof ExportSpec | keyof CompareSpec;
type Schema = { shape: Partial<Record<Field, { description?: string | undefined }>> };

export type JobFlags = JsonObject & { spec?: string; properties?: string; conf?: string[] };

/** Each field of the spec is a flag. This gives the name of its value in the help, if it takes one. */
const VALUES: Record<Field, string> = {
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
  comment: 'text',
  recordsAt: 'path',
  extendedJson: '',
  nanAsNull: '',
  folderFields: '',
  snapshot: 'name',
  sourceIndex: 'pattern',
  query: 'query',
  fields: 'field...',
  excludeFields: 'field...',
  allowPartialSource: '',
  batchField: 'field',
  batchBy: 'size',
  batch: 'name...',
  maxDocsPerSecond: 'n',
  maxBytesPerSecond: 'n',
  window: 'hours',
  timeZone: 'zone',
  pageSize: 'n',
  sourceCa: 'file',
  sourceCert: 'file',
  sourceKey: 'file',
  sourceProxy: 'url',
  sourceHeader: 'header...',
  sourceAwsRegion: 'region',
  again: '',
  readers: 'n',
  as: 'name',
  loadId: 'id',
  since: 'folder',
  sinceSnapshot: 'name',
  action: 'action',
  versionField: 'path',
  versionType: 'type',
  createIndex: '',
  fromNow: '',
  bulkBytes: 'n',
  bulkDocs: 'n',
  sample: 'n',
  targetQuery: 'query',
  ignoreFields: 'field...',
  report: 'file',
  deletes: 'file',
  steps: 'json',
  transform: 'file',
  transformTimeoutMs: 'n',
  pipeline: 'name',
  pipelines: 'file',
  templates: '',
  dataStream: '',
  maxIndexes: 'n',
  shardBytes: 'n',
  plugins: 'name...',
  analysisFiles: 'file...',
  dryRun: '',
  maxRejected: 'n',
  forceMerge: 'n',
  splitBytes: 'n',
  partBytes: 'n',
  target: 'url',
  targetCa: 'file',
  targetCert: 'file',
  targetKey: 'file',
  targetProxy: 'url',
  targetHeader: 'header...',
  targetAwsRegion: 'region',
  inputCredentials: 'name',
  outputCredentials: 'name',
  targetCredentials: 'name',
  opensearchVersion: 'version',
  sidecar: 'url',
  opensearchHome: 'dir',
  writer: 'name',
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

function commaList(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',')];
}

const PARSERS: Partial<Record<Field, (text: string, earlier: never) => unknown>> = {
  shards: (text) => (text === 'auto' ? text : wholeNumber(text)),
  // A tab is hard to type.
  delimiter: (text) => (text === 'tab' || text === '\\t' ? '\t' : text),
  batchBy: (text) => (/^\d+$/.test(text) ? Number(text) : text),
  columns: commaList,
  fields: commaList,
  excludeFields: commaList,
  ignoreFields: commaList,
  steps: json,
};

const OPPOSITES: Partial<Record<Field, string>> = {
  folderFields: 'leave key=value folders out of the documents',
  extendedJson: "read MongoDB's extended JSON as it stands",
};

export function addSpecFlags(command: Command, fields: Field[], schema: Schema = jobSpecSchema): Command {
  for (const field of fields) {
    const help = schema.shape[field]?.description ?? '';
    const value = field === 'forceMerge' ? '[n]' : VALUES[field] && `<${VALUES[field]}>`;
    const option = new Option(`${flagOf(field)} ${value}`.trim(), help);
    const parser = PARSERS[field] ?? (VALUES[field] === 'n' ? wholeNumber : undefined);
    if (parser) option.argParser(parser as (text: string, earlier: unknown) => unknown);
    command.addOption(field === 'forceMerge' ? option.preset('1') : option);
    const opposite = OPPOSITES[field];
    if (opposite) command.option(flagOf(field).replace('--', '--no-'), opposite);
  }
  return command;
}

export function addJobFlags(
  command: Command,
  schema: Schema = jobSpecSchema,
  without: string[] = [],
): Command {
  command
    .option('--spec <file>', 'a spec in JSON or YAML; flags override it')
    .option('--properties <file>', 'opensearch.* settings of the Hadoop and Spark connector')
    .option('--conf <name=value...>', 'the same, one by one');
  return addSpecFlags(
    command,
    Object.keys(schema.shape).filter((field) => !without.includes(field)) as Field[],
    schema,
  );
}

/** Not yet validated. Flags override the spec, and both override the connector's settings. */
export async function specFromFlags(
  { spec: file, properties, conf = [], ...flags }: JobFlags,
  command: ConnectorCommand,
): Promise<JsonObject> {
  const spec = { ...(file === undefined ? {} : await readSpecFile(file)), ...flags };
  const settings = await readConnectorSettings(properties, conf);
  return settings.size === 0 ? spec : { ...specOfConnector(settings, command, spec), ...spec };
}

/** The same for a job of any operation. */
export async function submittedSpecFromFlags(flags: JobFlags): Promise<JsonObject> {
  const inFile = flags.spec === undefined ? {} : await readSpecFile(flags.spec);
  const named = flags.operation ?? inFile.operation;
  const operation = OPERATION_NAMES.find((name) => name === named) ?? 'build';
  const spec = await specFromFlags(flags, operation);
  // A load or a comparison takes the spec file of its build, whose job id is the build's own.
  return operation === (inFile.operation ?? 'build') ? spec : { ...spec, jobId: flags.jobId };
}

/** For a flag that may be repeated. */
export function addSetting(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const equals = text.indexOf('=');
  if (equals < 1) throw new InvalidArgumentError('Write it as name=value.');
  return { ...earlier, [text.slice(0, equals)]: text.slice(equals + 1) };
}

/** For a command that reads a job's folder and calls a target. */
export const TARGET_FIELDS: Field[] = [
  ...targetAccessSchema.keyof().options,
  'targetCredentials',
  'outputCredentials',
];

export const SOURCE_FIELDS: Field[] = [...sourceAccessSchema.keyof().options, 'inputCredentials'];

/** For a command that starts a node. */
export const NODE_FIELDS: Field[] = [
  'opensearchVersion',
  'opensearchHome',
  'plugins',
  'writer',
  'heapMb',
  'scratchDir',
];
