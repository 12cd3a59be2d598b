// Formats, lints and tests the Java. `lint` and `test` run for each tested version of OpenSearch.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { cachedDistribution, TESTED_VERSIONS } from '../dist/packages/opensearch/src/index.js';

const FORMATTER_VERSION = '1.28.0';
const root = fileURLToPath(new URL('..', import.meta.url));

function run(command, args, java) {
  const env = { ...process.env, JAVA_HOME: java.home };
  const { status, error } = spawnSync(command, args, {
    cwd: path.join(root, 'plugin'),
    env,
    stdio: 'inherit',
  });
  if (error)
    console.error(`Cannot run ${command}: ${error.message}. Working on the plugin takes Maven and a JDK.`);
  if (status !== 0) process.exit(1);
}

async function maven(version, ...args) {
  const { java } = await cachedDistribution(version);
  const line = version.startsWith('2.') ? ['-Pv2'] : [];
  run(
    'mvn',
    ['--batch-mode', '--no-transfer-progress', ...line, `-Dopensearch.version=${version}`, ...args],
    java,
  );
}

async function format(...flags) {
  const [newest] = TESTED_VERSIONS;
  const jar = path.join(root, `plugin/target/google-java-format-${FORMATTER_VERSION}-all-deps.jar`);
  const artifact = `com.google.googlejavaformat:google-java-format:${FORMATTER_VERSION}:jar:all-deps`;
  if (!fs.existsSync(jar))
    await maven(newest, '--quiet', 'dependency:copy', `-Dartifact=${artifact}`, '-DoutputDirectory=target');
  const files = ['plugin/src', 'bench/peers'].flatMap((dir) =>
    fs
      .readdirSync(path.join(root, dir), { recursive: true })
      .flatMap((name) => (name.endsWith('.java') ? path.join(root, dir, name) : [])),
  );
  const { java } = await cachedDistribution(newest);
  run(path.join(java.home, 'bin', 'java'), ['-jar', jar, ...flags, ...files], java);
}

const COMMANDS = {
  format: () => format('--replace'),
  async lint() {
    await format('--dry-run', '--set-exit-if-changed');
    for (const version of TESTED_VERSIONS) await maven(version, '--quiet', 'test-compile');
  },
  async test() {
    for (const version of TESTED_VERSIONS) await maven(version, 'test');
  },
};

await COMMANDS[process.argv[2]]();
