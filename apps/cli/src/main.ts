import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { addBuildCommand } from './commands/build.js';
import { addDemoCommand } from './commands/demo.js';
import { addRestoreCommand } from './commands/restore.js';
import { addSidecarCommand } from './commands/sidecar.js';
import { addVerifyCommand } from './commands/verify.js';
import { EXIT_USAGE, printJson } from './run-command.js';

// Relative to this file's place in dist/.
const manifest = new URL('../../../../package.json', import.meta.url);
const { version, description } = JSON.parse(readFileSync(manifest, 'utf8'));

// A mistyped flag is quoted back, and its value may be a URL with a password.
const withoutPasswords = (text: string) => text.replace(/\/\/[^/\s]*@/g, '//');

const program = new Command('shardwright')
  .description(description)
  .version(version)
  .exitOverride()
  .showHelpAfterError('Add --help for the flags.')
  .configureOutput({ outputError: (text, write) => write(withoutPasswords(text)) });

addBuildCommand(program);
addVerifyCommand(program);
addRestoreCommand(program);
addDemoCommand(program);
addSidecarCommand(program);

// A reader that has gone, such as `head`, must not take a build down with it.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) throw error;
  if (error.exitCode !== 0) {
    process.exitCode = EXIT_USAGE;
    const message = withoutPasswords(error.message.replace(/^error: /, ''));
    if (process.argv.includes('--json')) printJson({ error: { code: 'INVALID_SPEC', message } });
  }
}
