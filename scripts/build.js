// Compiles the workspaces into dist/ and turns their imports of one another into relative paths,
// so that users install a single package.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = path.join(root, 'dist');
const staging = fs.mkdtempSync(path.join(root, 'node_modules', '.dist-'));

const filesIn = (dir) =>
  fs.existsSync(dir) ? fs.readdirSync(dir, { recursive: true }).filter((name) => /\.[jt]s$/.test(name)) : [];

function compile() {
  const typescript = path.dirname(createRequire(import.meta.url).resolve('typescript/package.json'));
  const args = [path.join(typescript, 'bin', 'tsc'), '-p', root, '--outDir', staging];
  // npm may run this before a command whose stdout is JSON, so the compiler speaks on stderr.
  return spawnSync(process.execPath, args, { stdio: ['ignore', 2, 2] }).status === 0;
}

function withRelativeImports(name) {
  const text = fs.readFileSync(path.join(staging, name), 'utf8');
  return text.replace(/(['"])@shardwright\/([a-z-]+)\1/g, (_, quote, workspace) => {
    const group = fs.existsSync(path.join(root, 'apps', workspace)) ? 'apps' : 'packages';
    const entry = path.relative(path.dirname(name), path.join(group, workspace, 'src', 'index.js'));
    return `${quote}${entry}${quote}`;
  });
}

// Only changed files are replaced, each in one step: a running command may be loading from dist/.
function install() {
  const built = new Set(filesIn(staging));
  for (const name of built) {
    const text = withRelativeImports(name);
    const target = path.join(dist, name);
    if (fs.existsSync(target) && fs.readFileSync(target, 'utf8') === text) continue;
    fs.mkdirSync(path.dirname(target), { recursive: true });
    fs.writeFileSync(path.join(staging, name), text);
    fs.renameSync(path.join(staging, name), target);
  }
  for (const name of filesIn(dist)) if (!built.has(name)) fs.rmSync(path.join(dist, name));
}

try {
  if (compile()) install();
  else process.exitCode = 1;
} finally {
  fs.rmSync(staging, { recursive: true });
}
