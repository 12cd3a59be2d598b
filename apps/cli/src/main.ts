import { readFileSync } from 'node:fs';
import { packageFile, withoutPasswords } from '@shardwright/base';
import { Command, CommanderError } from 'commander';
import { addBuildCommand } from './commands/build.js';
import { addCleanCommand } from './commands/clean.js';
import { addDemoCommand } from './commands/demo.js';
import { addDoctorCommand } from './commands/doctor.js';
import { addJobCommands } from './commands/jobs.js';
import { addMigrationCommands } from './commands/migrate.js';
import { addRestoreCommand } from './commands/restore.js';
import { addCoordinatorCommand, addWorkerCommand } from './commands/services.js';
import { addSidecarCommand } from './commands/sidecar.js';
import { addVerifyCommand } from './commands/verify.js';
import { EXIT_USAGE, printJson } from './run-command.js';

const { version, description } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8'));

const program = new Command('shardwright')
  .description(description)
  .version(version)
  .exitOverride()
  .showHelpAfterError('Add --help for the flags.')
  // A mistyped flag is quoted back, and its value may be a URL with a password.
  .configureOutput({ outputError: (text, write) => write(withoutPasswords(text)) });

addBuildCommand(program);
addVerifyCommand(program);
addRestoreCommand(program);
addDemoCommand(program);
addSidecarCommand(program);
addCoordinatorCommand(program);
addWorkerCommand(program);
addJobCommands(program);
addMigrationCommands(program);
addCleanCommand(program);
addDoctorCommand(program);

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
