import fs from 'node:fs/promises';
import path from 'node:path';
import { ShardwrightError } from '@shardwright/base';
import { hostsCalledBy, placesReadBy, placesWrittenBy, type SubmittedSpec } from './submitted-spec.js';

export interface AllowRules {
  /** Folders and s3:// prefixes. */
  allowRead?: string[] | undefined;
  allowWrite?: string[] | undefined;
  /** `host` or `host:port`. */
  allowHost?: string[] | undefined;
}

/** What the operator lets submitted jobs touch. With no rule at all, everything; with any, only what is listed. */
export class AllowList {
  readonly isOpen: boolean;

  constructor(private readonly rules: AllowRules) {
    this.isOpen = [rules.allowRead, rules.allowWrite, rules.allowHost].every((list) => !list?.length);
  }

  async checkSpec(spec: SubmittedSpec): Promise<void> {
    for (const place of placesReadBy(spec)) await this.checkRead(place);
    for (const place of placesWrittenBy(spec)) await this.checkWrite(place);
    for (const url of hostsCalledBy(spec)) this.checkHost(url);
  }

  /** For a cluster that a stored plan names. */
  async checkCluster({
    url,
    access,
  }: {
    url: string;
    access: Partial<Record<'ca' | 'cert' | 'key' | 'proxy', string | undefined>>;
  }): Promise<void> {
    for (const host of [url, access.proxy]) if (host !== undefined) this.checkHost(host);
    for (const file of [access.ca, access.cert, access.key])
      if (file !== undefined) await this.checkRead(file);
  }

  checkHost(url: string): void {
    if (this.isOpen) return;
    const { hostname, port, protocol } = new URL(url);
    const address = `${hostname}:${port || (protocol === 'https:' ? 443 : 80)}`;
    if (!this.rules.allowHost?.some((rule) => [hostname, address].includes(rule.toLowerCase()))) {
      throw refusal(`call ${address}`, '--allow-host');
    }
  }

  async checkRead(location: string): Promise<void> {
    if (!(await this.allows(location, this.rules.allowRead)))
      throw refusal(`read ${location}`, '--allow-read');
  }

  async checkWrite(location: string): Promise<void> {
    if (!(await this.allows(location, this.rules.allowWrite)))
      throw refusal(`write ${location}`, '--allow-write');
  }

  private async allows(location: string, roots: string[] = []): Promise<boolean> {
    if (this.isOpen) return true;
    // A glob can climb too, as in {..,a}.
    if (/(^|[/{,(|])\.\.($|[/},)|])/.test(location)) return false;
    const [place = '', ...allowed] = await Promise.all([location, ...roots].map(asFolder));
    return allowed.some((root) => place.startsWith(root));
  }
}

async function asFolder(location: string): Promise<string> {
  const real = location.includes('://') ? location : await followLinks(path.resolve(location));
  return real.replace(/\/*$/, '/');
}

/** As far as the path exists. */
function followLinks(file: string): Promise<string> {
  return fs
    .realpath(file)
    .catch(async () => path.join(await followLinks(path.dirname(file)), path.basename(file)));
}

function refusal(action: string, flag: string): ShardwrightError {
  return new ShardwrightError(
    'NOT_ALLOWED',
    `Jobs may not ${action}. The operator can allow it with ${flag}.`,
  );
}
