import { execFile } from 'node:child_process';
import fs from 'node:fs/promises';
import path from 'node:path';
import { promisify, stripVTControlCharacters } from 'node:util';
import { messageOf, withoutPasswords } from '@shardwright/base';
import { NotFetched } from './errors.js';
import { findExecutable, type Java } from './java.js';
import { MAVEN_MODULES, type MavenModule, moduleFiles } from './maven-modules.js';

export interface MavenFetch {
  version: string;
  mvn: string;
  java: Java;
  workDir: string;
  signal: AbortSignal | undefined;
}

/** Assembles a distribution below `workDir` and returns its home. Maven brings the user's mirror and proxy. */
export async function fetchWithMaven(fetch: MavenFetch): Promise<string> {
  const { version, workDir } = fetch;
  const zip = dependency('org.opensearch.distribution.integ-test-zip', 'opensearch', version, 'zip');
  await writePom(workDir, 'distribution', `<dependencies>${zip}</dependencies>`);
  await runMaven(fetch, workDir, [
    'dependency:unpack-dependencies',
    '-DexcludeTransitive',
    '-DoutputDirectory=.',
  ]);

  const home = path.join(workDir, `opensearch-${version}`);
  const present = await fs.readdir(path.join(home, 'modules'));
  const missing = MAVEN_MODULES.filter(({ name }) => !present.includes(name));
  if (missing.length > 0) await addModules(fetch, home, missing);
  return home;
}

/** Returns the file. A plugin's version has a fourth part. */
export async function copyPluginZip(fetch: MavenFetch, name: string, advice: string): Promise<string> {
  const artifact = `org.opensearch.plugin:${name}:${fetch.version}.0:zip`;
  await runMaven(fetch, fetch.workDir, ['dependency:copy', `-Dartifact=${artifact}`, '-DoutputDirectory=.'], {
    what: `the plugin ${name}`,
    advice,
  });
  return path.join(fetch.workDir, `${name}-${fetch.version}.0.zip`);
}

async function addModules(fetch: MavenFetch, home: string, modules: MavenModule[]): Promise<void> {
  const project = path.join(fetch.workDir, 'modules');
  for (const { name, artifact } of modules) {
    const jar = dependency('org.opensearch.plugin', artifact, fetch.version, 'jar');
    await writePom(path.join(project, name), name, `<dependencies>${jar}</dependencies>`);
  }
  const members = modules.map(({ name }) => `<module>${name}</module>`).join('');
  await writePom(project, 'modules', `<modules>${members}</modules>`);
  await runMaven(fetch, project, ['dependency:copy-dependencies', '-DincludeScope=runtime']);

  const inLib = (await fs.readdir(path.join(home, 'lib'))).map(artifactOf);
  for (const module of modules) {
    const dir = path.join(home, 'modules', module.name);
    await fs.rename(path.join(project, module.name, 'target', 'dependency'), dir);
    // OpenSearch refuses to start when a class is on the class path twice.
    for (const jar of await fs.readdir(dir)) {
      if (inLib.includes(artifactOf(jar))) await fs.rm(path.join(dir, jar));
    }
    for (const [name, text] of Object.entries(moduleFiles(module, fetch.version))) {
      await fs.writeFile(path.join(dir, name), text);
    }
  }
}

function artifactOf(jar: string): string {
  return jar.replace(/-\d.*\.jar$/, '');
}

function dependency(group: string, artifact: string, version: string, type: string): string {
  return `<dependency>${coordinates(group, artifact, version)}<type>${type}</type></dependency>`;
}

function coordinates(group: string, artifact: string, version: string): string {
  return `<groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version>`;
}

async function writePom(dir: string, name: string, content: string): Promise<void> {
  const head = `<modelVersion>4.0.0</modelVersion>${coordinates('shardwright', name, '0')}<packaging>pom</packaging>`;
  await fs.mkdir(dir, { recursive: true });
  await fs.writeFile(path.join(dir, 'pom.xml'), `<project>${head}${content}</project>\n`);
}

async function runMaven(
  { mvn, java, version, signal }: MavenFetch,
  cwd: string,
  goal: string[],
  { what = `OpenSearch ${version}`, advice = '' } = {},
): Promise<void> {
  // Maven's own Java keeps its trust store, which a company mirror may need.
  const env = { ...process.env, ...(!(await findExecutable('java')) && { JAVA_HOME: java.home }) };
  try {
    await promisify(execFile)(mvn, ['--quiet', '--batch-mode', ...goal], {
      cwd,
      env,
      signal,
    });
  } catch (error) {
    signal?.throwIfAborted();
    const output = stripVTControlCharacters(String((error as { stdout?: string }).stdout));
    const reason = withoutPasswords(/\[ERROR\] (.+?)( -> \[Help|$)/m.exec(output)?.[1] ?? messageOf(error));
    throw new NotFetched(`Maven could not fetch ${what}: ${reason}.`, advice);
  }
}
