import {
  hasCode,
  messageOf,
  printable,
  type RunOptions,
  ShardwrightError,
  stringifyJson,
} from '@shardwright/base';
import { type Command, Option } from 'commander';
import { createLogger, LOG_LEVELS } from './logger.js';
import { ProgressDisplay } from './progress-display.js';

export const EXIT_FAILED = 1;
export const EXIT_USAGE = 2;

export interface Outcome {
  json: object;
  text: string;
  warnings?: string[];
  failed?: boolean;
}

export interface CommandRun extends Required<RunOptions> {
  /** Prints the result. A command that runs until it is stopped calls this once it is ready. */
  report(outcome: Outcome): void;
  /** Adds a last line to the message of a failure. */
  adviseOnFailure(advice: string): void;
}

export function printJson(value: object): void {
  process.stdout.write(`${stringifyJson(value)}\n`);
}

/** Gives a command what all share: --json, logs, progress, signals and exit statuses. */
export function defineAction<Flags>(
  command: Command,
  action: (flags: Flags, run: CommandRun, ...args: string[]) => Promise<void>,
  defaultLogLevel = 'warn',
): void {
  const logLevel = new Option('--log-level <level>', 'the least level of the JSON logs on stderr');
  command
    .option('--json', 'print one JSON object on stdout')
    .addOption(logLevel.choices(LOG_LEVELS).default(defaultLogLevel).env('SHARDWRIGHT_LOG_LEVEL'))
    .action(async () => {
      const { json, logLevel: level, ...flags } = command.opts();
      const display = new ProgressDisplay(process.stderr);
      const logger = createLogger(level, (line) => display.print(line));
      let advice = '';
      const run: CommandRun = {
        signal: abortOnSignals(),
        logger,
        onProgress: (progress) => display.update(progress),
        report({ json: value, text, warnings = [], failed }) {
          display.finish();
          for (const warning of warnings) display.print(`Warning: ${printable(warning)}\n`);
          if (json) printJson(value);
          else process.stdout.write(`${printable(text)}\n`);
          if (failed) process.exitCode = EXIT_FAILED;
        },
        adviseOnFailure(text) {
          advice = `\n${text}`;
        },
      };
      try {
        await action(flags as Flags, run, ...command.args);
      } catch (error) {
        display.finish();
        const known = error instanceof ShardwrightError;
        const detail = !known && error instanceof Error ? error.stack : undefined;
        display.print(`Error: ${printable((detail ?? messageOf(error)) + advice)}\n`);
        if (json)
          printJson({ error: { code: known ? error.code : 'INTERNAL', message: messageOf(error) + advice } });
        process.exitCode = hasCode(error, 'INVALID_SPEC', 'SPEC_MISMATCH', 'NOT_ALLOWED', 'UNKNOWN_JOB')
          ? EXIT_USAGE
          : EXIT_FAILED;
      }
    });
}

/** The first signal stops the work in order, and a second one exits at once. */
function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  const stop = (name: string) => {
    if (controller.signal.aborted) process.exit(EXIT_FAILED);
    controller.abort(new ShardwrightError('CANCELLED', `Stopped by ${name}.`));
  };
  process.on('SIGINT', stop).on('SIGTERM', stop);
  return controller.signal;
}
