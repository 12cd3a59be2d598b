// Formats, lints and tests the Java. `lint` runs for each tested version of OpenSearch. `test` runs for the default one,
// and `test-others` for the rest.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { itemAt, packageFile } from '@shardwright/base';
import { cachedDistribution, DEFAULT_VERSION, TESTED_VERSIONS } from '@shardwright/opensearch';

const FORMATTER_VERSION = '1.28.0';

function run(command: string, args: string[], java: { home: string }): void {
  const env = { ...process.env, JAVA_HOME: java.home };
  const { status, error } = spawnSync(command, args, {
    cwd: packageFile('plugin'),
    env,
    stdio: 'inherit',
  });
  if (error)
    console.error(`Cannot run ${command}: ${error.message}. Working on the plugin takes Maven and a JDK.`);
  if (status !== 0) process.exit(1);
}

async function maven(version: string, ...args: string[]): Promise<void> {
  const { java } = await cachedDistribution(version);
  const line = version.startsWith('2.') ? ['-Pv2'] : [];
  run(
    'mvn',
    ['--batch-mode', '--no-transfer-progress', ...line, `-Dopensearch.version=${version}`, ...args],
    java,
  );
}

async function format(...flags: string[]): Promise<void> {
  const newest = itemAt(TESTED_VERSIONS, 0);
  const jar = packageFile(`plugin/target/google-java-format-${FORMATTER_VERSION}-all-deps.jar`);
  const artifact = `com.google.googlejavaformat:google-java-format:${FORMATTER_VERSION}:jar:all-deps`;
  if (!fs.existsSync(jar))
    await maven(newest, '--quiet', 'dependency:copy', `-Dartifact=${artifact}`, '-DoutputDirectory=target');
  const files = ['plugin/src', 'bench/peers']
    .map(packageFile)
    .flatMap((dir) =>
      fs
        .readdirSync(dir, { recursive: true, encoding: 'utf8' })
        .flatMap((name) => (name.endsWith('.java') ? path.join(dir, name) : [])),
    );
  const { java } = await cachedDistribution(newest);
  run(path.join(java.home, 'bin', 'java'), ['-jar', jar, ...flags, ...files], java);
}

const COMMANDS: Record<string, () => Promise<void>> = {
  format: () => format('--replace'),
  async lint() {
    await format('--dry-run', '--set-exit-if-changed');
    for (const version of TESTED_VERSIONS) await maven(version, '--quiet', 'test-compile');
  },
  test: () => maven(DEFAULT_VERSION, 'test'),
  async 'test-others'() {
    for (const version of TESTED_VERSIONS) if (version !== DEFAULT_VERSION) await maven(version, 'test');
  },
};

const command = COMMANDS[process.argv[2] ?? ''];
if (!command) throw new Error(`Name one of these commands: ${Object.keys(COMMANDS).join(', ')}.`);
await command();
