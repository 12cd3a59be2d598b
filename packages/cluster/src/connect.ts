import fs from 'node:fs/promises';
import { invalidSpec, messageOf, namedCredentials } from '@shardwright/core';
import { Cluster, type ClusterRole } from './cluster.js';

export interface TargetAccess {
  /** A PEM file with the CA of the target's certificate. */
  targetCa?: string | undefined;
  /** The name of its credentials. */
  targetCredentials?: string | undefined;
}

/** Credentials come by name, from the URL, or else from SHARDWRIGHT_<ROLE>_USERNAME and _PASSWORD. */
export async function connect(
  role: ClusterRole,
  address: string,
  access: TargetAccess = {},
): Promise<Cluster> {
  const named =
    access.targetCredentials === undefined ? undefined : namedCredentials(access.targetCredentials);
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search !== '' || url.hash !== '') {
    throw invalidSpec(
      `The ${role} must be a URL such as https://host:9200/prefix, with special characters in a password %-encoded.`,
    );
  }
  const variable = `SHARDWRIGHT_${role.toUpperCase()}`;
  const username = named?.require('USERNAME') || decode(url.username) || process.env[`${variable}_USERNAME`];
  const password =
    named?.require('PASSWORD') || decode(url.password) || process.env[`${variable}_PASSWORD`] || '';
  return new Cluster(role, {
    url: url.origin + url.pathname.replace(/\/+$/, ''),
    auth: username ? { username, password } : undefined,
    ca: access.targetCa === undefined ? undefined : await readCertificate(access.targetCa),
  });
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

async function readCertificate(file: string): Promise<string> {
  const text = await fs.readFile(file, 'utf8').catch((error) => {
    throw invalidSpec(`Cannot read the CA file ${file}: ${messageOf(error)}.`);
  });
  if (!text.includes('-----BEGIN CERTIFICATE-----')) throw invalidSpec(`${file} holds no PEM certificate.`);
  return text;
}
