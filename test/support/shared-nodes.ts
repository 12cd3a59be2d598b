import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { startSidecar } from 'shardwright';

/** Starts one real node of each version for all system tests. Both may use repositories below `root`. */
export default async function setup(project) {
  // The nodes may run as another user, and some tests let them write to a repository.
  process.umask(0);
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'shardwright-test-'));
  fs.chmodSync(root, 0o777);
  const settings = { 'repositories.url.allowed_urls': [`${project.getProvidedContext().s3}/*`] };
  const start = (opensearchVersion) =>
    startSidecar({ opensearchVersion, repoPaths: [root], heapMb: 1024, settings });
  const nodes = await Promise.all(['3.5.0', '2.19.6'].map(start));
  project.provide('root', root);
  project.provide('nodes', Object.fromEntries(nodes.map(({ version, url }) => [version, url])));
  return async () => {
    await Promise.all(nodes.map((node) => node.stop()));
    fs.rmSync(root, { recursive: true, force: true });
  };
}
