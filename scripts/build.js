// Compiles the workspaces into dist/ and turns their imports of one another into relative paths,
// so that users install a single package.

import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = path.join(root, 'dist');
const staging = fs.mkdtempSync(path.join(root, 'node_modules', '.dist-'));

/** @param {string} dir */
const filesIn = (dir) =>
  fs.existsSync(dir)
    ? fs
        .readdirSync(dir, { recursive: true, encoding: 'utf8' })
        .filter((name) => /\.(js|ts|css|html)$/.test(name))
    : [];

function compile() {
  const typescript = path.dirname(createRequire(import.meta.url).resolve('typescript/package.json'));
  const args = [path.join(typescript, 'bin', 'tsc'), '-p', root, '--outDir', staging];
  // npm may run this before a command whose stdout is JSON, so the compiler speaks on stderr.
  return spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2] }).status === 0;
}

/** @param {string} name */
function makeImportsRelative(name) {
  const file = path.join(staging, name);
  const text = fs
    .readFileSync(file, 'utf8')
    .replace(/(['"])@shardwright\/([a-z-]+)\1/g, (_, quote, workspace) => {
      const group = fs.existsSync(path.join(root, 'apps', workspace)) ? 'apps' : 'packages';
      const entry = path.relative(path.dirname(name), path.join(group, workspace, 'src', 'index.js'));
      return `${quote}${entry}${quote}`;
    });
  fs.writeFileSync(file, text);
}

// The command and each of its threads would otherwise spend longer on finding modules than on loading them.
function bundle() {
  /** @type {import('esbuild').Plugin} */
  const onlyWhatIsUsed = {
    name: 'only-what-is-used',
    setup: ({ onResolve }) =>
      onResolve({ filter: /^\./ }, ({ path: file, resolveDir }) => ({
        path: path.join(resolveDir, file),
        sideEffects: false,
      })),
  };
  const entries = {
    main: 'apps/cli/src/main.js',
    'partition-thread': 'packages/documents/src/reading/partition-thread.js',
  };
  const each = Object.entries(entries).map(([name, file]) =>
    build({
      absWorkingDir: staging,
      entryPoints: { [name]: path.join(staging, file) },
      outdir: 'bundle',
      chunkNames: `${name}-[hash]`,
      bundle: true,
      splitting: true,
      format: 'esm',
      platform: 'node',
      packages: 'external',
      plugins: [onlyWhatIsUsed],
    }),
  );
  return Promise.all(each);
}

function bundleDashboard() {
  const licence = fs.readFileSync(path.join(root, 'node_modules/preact/LICENSE'), 'utf8');
  return build({
    absWorkingDir: path.join(root, 'apps/dashboard/src'),
    entryPoints: ['index.html', 'dashboard.tsx', 'dashboard.css'],
    outdir: path.join(staging, 'dashboard'),
    loader: { '.html': 'copy' },
    banner: { js: `/* Includes Preact.\n${licence}*/` },
    bundle: true,
    minify: true,
    format: 'esm',
  });
}

// Only changed files are replaced, each in one step: a running command may be loading from dist/.
function install() {
  const built = new Set(filesIn(staging));
  for (const name of built) {
    const text = fs.readFileSync(path.join(staging, name), 'utf8');
    const target = path.join(dist, name);
    if (fs.existsSync(target) && fs.readFileSync(target, 'utf8') === text) continue;
    fs.mkdirSync(path.dirname(target), { recursive: true });
    fs.renameSync(path.join(staging, name), target);
  }
  for (const name of filesIn(dist)) if (!built.has(name)) fs.rmSync(path.join(dist, name));
}

try {
  if (compile()) {
    filesIn(staging).forEach(makeImportsRelative);
    await Promise.all([bundle(), bundleDashboard()]);
    install();
  } else process.exitCode = 1;
} finally {
  fs.rmSync(staging, { recursive: true });
}
