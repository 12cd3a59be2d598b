import fs from 'node:fs/promises';
import { invalidSpec, type JsonObject, messageOf } from '@shardwright/base';
import { decodeText } from './config-file.js';

export type ConnectorCommand = 'build' | 'export' | 'load' | 'compare';
type Role = 'source' | 'target';

const PREFIX = /^(spark\.)?(opensearch|es)\./;
const UNITS: Record<string, number> = { '': 1, b: 1, kb: 1024, mb: 1024 ** 2, gb: 1024 ** 3 };
/** Shardwright always works as these values ask. */
const FIXED: Record<string, boolean> = {
  'nodes.wan.only': true,
  'nodes.discovery': false,
  'input.json': true,
  'output.json': true,
};

/** The connector's settings, from a properties file and from key=value pairs, which override it. */
export async function readConnectorSettings(
  file: string | undefined,
  pairs: string[],
): Promise<Map<string, string>> {
  const entries: [string, string][] = [];
  if (file !== undefined) {
    const bytes = await fs.readFile(file).catch((error) => {
      throw invalidSpec(`Cannot read the properties file ${file}: ${messageOf(error)}.`);
    });
    const { parse } = await import('dot-properties');
    // Java's own default for such files is Latin-1.
    const all = Object.entries(parse(decodeText(bytes) ?? bytes.toString('latin1')));
    // The file may be Spark's own, with settings that are no concern of the connector's.
    entries.push(
      ...all
        .filter(([key]) => PREFIX.test(key))
        .map(([key, value]): [string, string] => [key, String(value).trim()]),
    );
    if (entries.length === 0) throw invalidSpec(`${file} has no setting that starts with "opensearch.".`);
  }
  for (const pair of pairs) {
    const [, key = '', value = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (!PREFIX.test(key)) throw invalidSpec(`--conf takes opensearch.name=value${key && `, not ${key}`}.`);
    entries.push([key, value]);
  }
  return new Map(entries.map(([key, value]) => [key.replace(PREFIX, ''), value]));
}

/** The spec that the settings stand for. Each is either used or named in an error. */
export function specOfConnector(
  given: Map<string, string>,
  command: ConnectorCommand,
  spec: JsonObject,
): JsonObject {
  const settings = new Settings(given);
  const reads =
    command === 'export' || given.has('resource.read') || (spec.input === undefined && given.has('resource'));
  const resource = reads ? (settings.text('resource.read') ?? settings.text('resource')) : undefined;
  const writes = command !== 'export' && (!reads || (command !== 'build' && spec.target === undefined));
  const url = urlOf(settings);
  const access = reads || url !== undefined ? accessOf(settings) : {};
  const forRole = (role: Role) => Object.entries(access).map(([field, value]) => [role + field, value]);
  if (resource !== undefined && url === undefined)
    throw invalidSpec('opensearch.resource needs opensearch.nodes.');

  const fields: JsonObject = {
    ...Object.fromEntries([...(reads ? forRole('source') : []), ...(writes ? forRole('target') : [])]),
    input: resource && `${url}/${encodeURIComponent(withoutType(resource))}`,
    target: writes ? url : undefined,
    query: settings.text('query'),
    fields: settings.list('read.field.include') ?? settings.list('read.source.filter'),
    excludeFields: settings.list('read.field.exclude'),
    pageSize: settings.number('scroll.size'),
    ...(command !== 'export' && shapingOf(settings, spec)),
    ...(command === 'load' && loadingOf(settings)),
  };
  for (const [name, value] of Object.entries(FIXED)) if (settings.peek(name) === value) settings.text(name);
  settings.refuseUnused(command);
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

class Settings {
  private readonly unused: Set<string>;

  constructor(private readonly values: Map<string, string>) {
    this.unused = new Set(values.keys());
  }

  text(name: string): string | undefined {
    this.unused.delete(name);
    return this.values.get(name) || undefined;
  }

  list(name: string): string[] | undefined {
    return this.text(name)
      ?.split(',')
      .map((item) => item.trim());
  }

  number(name: string): number | undefined {
    const [text, digits, unit = ''] = /^(\d+) ?([kmg]?b)?$|.+/is.exec(this.text(name) ?? '') ?? [];
    if (text !== undefined && digits === undefined)
      throw invalidSpec(`opensearch.${name} must be a whole number.`);
    return digits === undefined ? undefined : Number(digits) * (UNITS[unit.toLowerCase()] ?? 1);
  }

  flag(name: string): boolean | undefined {
    if (this.text(name) !== undefined && this.peek(name) === undefined)
      throw invalidSpec(`opensearch.${name} must be true or false.`);
    return this.peek(name);
  }

  peek(name: string): boolean | undefined {
    const text = this.values.get(name) ?? '';
    return /^(true|yes|on|1)$/i.test(text) || (/^(false|no|off|0)$/i.test(text) ? false : undefined);
  }

  namesBelow(prefix: string): string[] {
    return [...this.values.keys()].filter((name) => name.startsWith(prefix));
  }

  refuseUnused(command: string): void {
    if (this.unused.size === 0) return;
    const names = [...this.unused].map((name) => `opensearch.${name}`).join(', ');
    throw invalidSpec(
      `These settings, or their values, are not supported by this ${command}: ${names}. Remove them.`,
    );
  }
}

/** The first of the nodes: Shardwright keeps to one address, as the connector does with nodes.wan.only. */
function urlOf(settings: Settings): string | undefined {
  const [node] = settings.list('nodes') ?? [];
  if (node === undefined) return undefined;
  const scheme = settings.flag('net.ssl') ? 'https' : 'http';
  const port = settings.number('port') ?? 9200;
  const [, own = scheme, host, ownPort = port, path = ''] =
    /^(?:(https?):\/\/)?(\[.+\]|[^:/]+)(?::(\d+))?(\/.*)?$/.exec(node) ?? [];
  if (host === undefined)
    throw invalidSpec('opensearch.nodes must be host, host:port or a URL without credentials.');
  const prefix = [path, settings.text('nodes.path.prefix') ?? '']
    .flatMap((part) => part.split('/'))
    .filter(Boolean);
  return [`${own}://${userOf(settings, 'net.http.auth')}${host}:${ownPort}`, ...prefix].join('/');
}

function userOf(settings: Settings, group: string): string {
  const user = settings.text(`${group}.user`);
  return user === undefined
    ? ''
    : `${encodeURIComponent(user)}:${encodeURIComponent(settings.text(`${group}.pass`) ?? '')}@`;
}

function accessOf(settings: Settings): JsonObject {
  const HEADER = 'net.http.header.';
  const headers = settings
    .namesBelow(HEADER)
    .map((name) => `${name.slice(HEADER.length)}: ${settings.text(name) ?? ''}`);
  const group = ['net.proxy.https', 'net.proxy.http'].find(
    (one) => settings.namesBelow(`${one}.host`).length > 0,
  );
  const signs = settings.flag('aws.sigv4.enabled');
  const region = settings.text('aws.sigv4.region');
  if (signs && region === undefined)
    throw invalidSpec('opensearch.aws.sigv4.enabled needs opensearch.aws.sigv4.region.');
  return {
    Header: headers.length > 0 ? headers : undefined,
    Proxy:
      group &&
      `http://${userOf(settings, group)}${settings.text(`${group}.host`)}:${settings.number(`${group}.port`) ?? 80}`,
    AwsRegion: signs ? region : undefined,
  };
}

function shapingOf(settings: Settings, spec: JsonObject): JsonObject {
  const resource = settings.text('resource.write') ?? settings.text('resource');
  const include = settings.list('mapping.include');
  const exclude = settings.list('mapping.exclude');
  const routing = settings.text('mapping.routing');
  const constant = /^<(.*)>$/.exec(routing ?? '')?.[1];
  const steps = [
    ...(constant === undefined ? [] : [{ routing: constant.replace(/[{}]/g, '$&$&') }]),
    ...(include ? [{ include }] : []),
    ...(exclude ? [{ exclude }] : []),
  ];
  if (steps.length > 0 && spec.steps !== undefined) {
    throw invalidSpec(
      'The spec has steps, which would replace those of opensearch.mapping.*. Write them all as steps.',
    );
  }
  return {
    index: resource && withoutType(resource),
    idField: settings.text('mapping.id'),
    routingField: constant === undefined ? routing : undefined,
    steps: steps.length > 0 ? steps : undefined,
    pipeline: settings.text('ingest.pipeline'),
  };
}

function loadingOf(settings: Settings): JsonObject {
  return {
    action: settings.text('write.operation'),
    versionField: settings.text('mapping.version'),
    versionType: settings.text('mapping.version.type')?.replace(/_gt$/, ''),
    createIndex: settings.flag('index.auto.create'),
    bulkBytes: settings.number('batch.size.bytes'),
    // For the connector, 0 is no limit.
    bulkDocs: settings.number('batch.size.entries') || undefined,
  };
}

/** Older jobs write index/type. A slash inside braces is part of a date format. */
function withoutType(resource: string): string {
  return resource.replace(/^\/|\/[^/{}]*$/g, '');
}
