// Projects of a user's, which have Shardwright as a dependency.
import { expect } from 'vitest';
import { tempDir, writeFile } from './files.ts';
import { REPO, start } from './processes.ts';

/** Gives what the command printed, and fails the test unless it succeeds. */
export async function run(cwd, command, ...args) {
  const { status, stdout, stderr } = await start(command, args, { cwd }).done;
  expect(status, `${command} ${args.join(' ')}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

export function emptyProject() {
  const project = tempDir();
  writeFile(project, 'package.json', '{"type":"module"}');
  return project;
}

/** Type-checks the source strictly, and compiles it to the project's program.js. */
export async function compileProgram(project, source) {
  writeFile(project, 'program.ts', source);
  const types = ['--types', 'node', '--typeRoots', `${REPO}node_modules/@types`, '--skipLibCheck'];
  const flags = ['--strict', '--module', 'nodenext', ...types];
  await run(project, `${REPO}node_modules/.bin/tsc`, 'program.ts', ...flags);
}
