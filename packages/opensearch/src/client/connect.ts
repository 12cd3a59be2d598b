import fs from 'node:fs/promises';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { createSecureContext } from 'node:tls';
import {
  invalidSpec,
  messageOf,
  type NamedCredentials,
  namedCredentials,
  ShardwrightError,
} from '@shardwright/base';
import { Cluster, type ClusterRole } from './cluster.js';
import type { Connection } from './transport.js';

/** How to reach a cluster, besides its URL. */
export interface Access {
  /** PEM files: the CA of its certificate, and a client certificate with its key. */
  ca?: string | undefined;
  cert?: string | undefined;
  key?: string | undefined;
  /** The URL of an HTTP proxy. */
  proxy?: string | undefined;
  /** Each as `Name: value`. */
  header?: string[] | undefined;
  /** Turns on AWS SigV4. */
  awsRegion?: string | undefined;
  /** The name of its credentials. */
  credentials?: string | undefined;
}

type Prefixed<Role extends string> = {
  [Field in keyof Access as `${Role}${Capitalize<Field>}`]: Access[Field];
};

export type TargetAccess = Prefixed<'target'>;
export type SourceAccess = Omit<Prefixed<'source'>, 'sourceCredentials'> & {
  inputCredentials?: string | undefined;
};

export function targetAccess(spec: TargetAccess): Access {
  const { targetCa: ca, targetCert: cert, targetKey: key, targetProxy: proxy, targetHeader: header } = spec;
  return {
    ca,
    cert,
    key,
    proxy,
    header,
    awsRegion: spec.targetAwsRegion,
    credentials: spec.targetCredentials,
  };
}

export function sourceAccess(spec: SourceAccess): Access {
  const { sourceCa: ca, sourceCert: cert, sourceKey: key, sourceProxy: proxy, sourceHeader: header } = spec;
  return {
    ca,
    cert,
    key,
    proxy,
    header,
    awsRegion: spec.sourceAwsRegion,
    credentials: spec.inputCredentials,
  };
}

/** Secrets come by name, from the URL, or else from the variables that start with SHARDWRIGHT_<ROLE>_. */
export async function connect(role: ClusterRole, address: string, access: Access = {}): Promise<Cluster> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search !== '' || url.hash !== '') {
    throw invalidSpec(
      `The ${role} must be a URL such as https://host:9200/prefix, with special characters in a password %-encoded.`,
    );
  }
  const named = access.credentials === undefined ? undefined : namedCredentials(access.credentials);
  if (named && !named.isSet()) named.require('USERNAME');
  const secret = (part: string) =>
    named ? named.get(part) : process.env[`SHARDWRIGHT_${role.toUpperCase()}_${part}`] || undefined;

  const username = named?.get('USERNAME') || decode(url.username) || secret('USERNAME');
  const password = named?.get('USERNAME')
    ? named.require('PASSWORD')
    : decode(url.password) || secret('PASSWORD') || '';
  const schemes = [
    username && `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`,
    secret('TOKEN') && `Bearer ${secret('TOKEN')}`,
    secret('API_KEY') && `ApiKey ${secret('API_KEY')}`,
  ].filter((value) => typeof value === 'string');
  if (schemes.length + Number(access.awsRegion !== undefined) > 1) {
    throw invalidSpec(
      `The ${role} has more than one of a user name, a token, an API key and an AWS region. Keep one.`,
    );
  }
  const lines = [
    ...schemes.map((value) => `Authorization: ${value}`),
    ...(secret('HEADERS')?.split('\n') ?? []),
    ...(access.header ?? []),
  ];
  const proxy = access.proxy ?? secret('PROXY');
  if (proxy !== undefined && !(URL.canParse(proxy) && /^https?:/.test(proxy))) {
    throw invalidSpec(`The proxy of the ${role} must be a URL such as http://host:3128.`);
  }
  return new Cluster(role, {
    url: url.origin + url.pathname.replace(/\/+$/, ''),
    headers: headersOf(lines, role),
    tls: await tlsOf(access, secret('KEY_PASSPHRASE'), role),
    proxy,
    signer: access.awsRegion === undefined ? undefined : await awsSigner(access.awsRegion, named, role),
  });
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** No message quotes a header, which may be a secret. */
function headersOf(lines: string[], role: ClusterRole): Record<string, string> {
  const headers = lines
    .filter((line) => line.trim() !== '')
    .map((line) => {
      const [, name = '', value = ''] = /^([^:]*):(.*)$/s.exec(line) ?? [];
      try {
        validateHeaderName(name.trim());
        validateHeaderValue(name, value.trim());
      } catch {
        throw invalidSpec(
          `A header or token of the ${role} is not valid. Write a header as "Name: value", on one line.`,
        );
      }
      return [name.trim().toLowerCase(), value.trim()];
    });
  return Object.fromEntries(headers);
}

async function tlsOf(
  access: Access,
  passphrase: string | undefined,
  role: ClusterRole,
): Promise<Connection['tls']> {
  const ca = await readPem(access.ca, 'CA', 'CERTIFICATE');
  if (access.cert === undefined && access.key === undefined) return { ca };
  if (access.cert === undefined) throw invalidSpec(`--${role}-key needs --${role}-cert.`);
  const cert = await readPem(access.cert, 'certificate', 'CERTIFICATE');
  const tls = { ca, cert, key: await readPem(access.key ?? access.cert, 'key', 'PRIVATE KEY'), passphrase };
  try {
    createSecureContext(tls);
  } catch (error) {
    throw invalidSpec(
      `The client certificate of the ${role} cannot be used: ${messageOf(error)}. Check its key, and SHARDWRIGHT_${role.toUpperCase()}_KEY_PASSPHRASE.`,
    );
  }
  return tls;
}

async function readPem(file: string | undefined, what: string, kind: string): Promise<string | undefined> {
  if (file === undefined) return undefined;
  const text = await fs.readFile(file, 'utf8').catch((error) => {
    throw invalidSpec(`Cannot read the ${what} file ${file}: ${messageOf(error)}.`);
  });
  if (!text.includes(`${kind}-----`)) throw invalidSpec(`${file} holds no PEM ${kind.toLowerCase()}.`);
  return text;
}

async function awsSigner(
  region: string,
  named: NamedCredentials | undefined,
  role: ClusterRole,
): Promise<Connection['signer']> {
  const { default: aws4 } = await import('aws4');
  const provide = named
    ? async () => ({
        accessKeyId: named.require('ACCESS_KEY_ID'),
        secretAccessKey: named.require('SECRET_ACCESS_KEY'),
        sessionToken: named.get('SESSION_TOKEN'),
      })
    : (await import('@aws-sdk/credential-provider-node')).defaultProvider();
  // Asked for each call, since a role's credentials expire. The provider keeps them until then.
  return async () => {
    const credentials = await provide().catch((error) => {
      if (error instanceof ShardwrightError) throw error;
      throw new ShardwrightError(
        'NO_CREDENTIALS',
        `No AWS credentials for the ${role}: ${messageOf(error)}.`,
        { retryable: true },
      );
    });
    return (request) => aws4.sign({ ...request, service: 'es', region }, credentials);
  };
}
