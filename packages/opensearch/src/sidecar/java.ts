import fs from 'node:fs/promises';
import path from 'node:path';
import { majorOf } from '@shardwright/base';

export interface Java {
  home: string;
  major: number;
}

const JVM_FOLDERS = ['/usr/lib/jvm', '/usr/java', '/Library/Java/JavaVirtualMachines'];

function supportedRange(version: string): { least: number; most: number } {
  // 2.x runs under the security manager, which Java 24 removed.
  return majorOf(version) < 3 ? { least: 11, most: 23 } : { least: 21, most: Number.POSITIVE_INFINITY };
}

export function describeJavaNeed(version: string): string {
  const { least, most } = supportedRange(version);
  return Number.isFinite(most) ? `Java ${least} to ${most}` : `Java ${least} or newer`;
}

/** The first Java that can run this OpenSearch. The one on the PATH is often not the newest installed. */
export async function findJava(version: string, bundledHome?: string): Promise<Java | undefined> {
  const { least, most } = supportedRange(version);
  const onPath = await findExecutable('java');
  const homes = [
    process.env.OPENSEARCH_JAVA_HOME,
    bundledHome,
    process.env.JAVA_HOME,
    onPath && path.dirname(path.dirname(await fs.realpath(onPath))),
    ...(await installedHomes()),
  ];
  for (const home of homes) {
    const java = home ? await readJava(home).catch(() => undefined) : undefined;
    if (java && java.major >= least && java.major <= most) return java;
  }
  return undefined;
}

async function installedHomes(): Promise<string[]> {
  const homesIn = async (folder: string) =>
    (await fs.readdir(folder).catch(() => [])).flatMap((name) => [
      path.join(folder, name),
      path.join(folder, name, 'Contents', 'Home'),
    ]);
  return (await Promise.all(JVM_FOLDERS.map(homesIn))).flat();
}

async function readJava(home: string): Promise<Java> {
  await fs.access(path.join(home, 'bin', 'java'), fs.constants.X_OK);
  const release = await fs.readFile(path.join(home, 'release'), 'utf8');
  return { home: await fs.realpath(home), major: Number(/^JAVA_VERSION="(\d+)/m.exec(release)?.[1]) };
}

export async function findExecutable(name: string): Promise<string | undefined> {
  for (const dir of (process.env.PATH ?? '').split(path.delimiter).filter(Boolean)) {
    const file = path.resolve(dir, name);
    const runnable = await fs.access(file, fs.constants.X_OK).then(
      () => true,
      () => false,
    );
    if (runnable) return file;
  }
  return undefined;
}
