import fs from 'node:fs/promises';
import { invalidSpec, messageOf } from '@shardwright/core';
import { Cluster, type ClusterRole } from './cluster.js';

/** Credentials come from the URL, or else from SHARDWRIGHT_<ROLE>_USERNAME and _PASSWORD. */
export async function connect(role: ClusterRole, address: string, caFile?: string): Promise<Cluster> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search !== '' || url.hash !== '') {
    throw invalidSpec(
      `The ${role} must be a URL such as https://host:9200/prefix, with special characters in a password %-encoded.`,
    );
  }
  const variable = `SHARDWRIGHT_${role.toUpperCase()}`;
  const username = decode(url.username) || process.env[`${variable}_USERNAME`];
  const password = decode(url.password) || process.env[`${variable}_PASSWORD`] || '';
  return new Cluster(role, {
    url: url.origin + url.pathname.replace(/\/+$/, ''),
    auth: username ? { username, password } : undefined,
    ca: caFile === undefined ? undefined : await readCertificate(caFile),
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
