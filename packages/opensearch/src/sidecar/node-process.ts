import { type ChildProcess, spawn } from 'node:child_process';
import fs from 'node:fs/promises';
import { createInterface } from 'node:readline';
import type { Logger } from '@shardwright/base';
import { nodeUser } from './node-user.js';

/**
 * The shell becomes the JVM, and leaves a subshell reading descriptor 3. Only this process holds the other end,
 * and the kernel closes it however we die, SIGKILL included. The subshell then kills the JVM and clears up.
 */
const WATCHDOG = `(
  trap '' HUP INT TERM
  read -r _ <&3
  kill -9 $$
  sleep 1
  cd / && rm -rf -- "$0"
) >/dev/null 2>&1 &
exec "$@" 3<&-`;

const KEPT_LOG_LINES = 8;
/** Stack frames, and what every start-up prints. */
const NOISE =
  /^(\s+(at |\.\.\.|<<<)|WARNING|WARN (stderr|MMap)|\s*$|For complete error|\[.*\]\[(cds|aot)|[A-Z][a-z]{2} \d+, \d{4})/;

/** A JVM that cannot outlive this process, and the folder that it owns. */
export class NodeProcess {
  /** Resolves to how it ended. */
  readonly exited: Promise<string>;
  /** Set once it has. */
  ending: string | undefined;
  private readonly child: ChildProcess;
  private readonly log: string[] = [];

  constructor(
    command: string[],
    readonly dir: string,
    logger: Logger,
  ) {
    this.child = spawn('/bin/sh', ['-c', WATCHDOG, dir, ...command], {
      ...nodeUser,
      cwd: dir,
      // None of our environment: it may hold credentials, or JVM options meant for something else.
      env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? ''}`, LC_ALL: 'C.UTF-8' },
      // Its own process group, so that Ctrl-C reaches us first.
      detached: true,
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    });
    this.exited = new Promise<string>((resolve) => {
      this.child.on('error', (error) => resolve(`could not be run (${error.message})`));
      this.child.on('exit', (status, signal) =>
        resolve(signal ? `was killed by ${signal}` : `exited with status ${status}`),
      );
    }).then((ending) => {
      this.ending = ending;
      return ending;
    });
    for (const input of [this.child.stdout, this.child.stderr]) {
      if (!input) continue;
      createInterface({ input }).on('line', (line) => {
        logger.debug({ line }, 'sidecar output');
        if (NOISE.test(line)) return;
        if (this.log.push(line.slice(0, 400)) > KEPT_LOG_LINES) this.log.shift();
      });
    }
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** For the end of an error message. */
  lastOutput(): string {
    return this.log.length === 0
      ? ''
      : `\nIts last output:\n${this.log.map((line) => `  ${line}`).join('\n')}`;
  }

  /** Its data is scratch, so there is nothing to shut down gently. */
  async stop(): Promise<void> {
    this.child.kill('SIGKILL');
    await this.exited;
    await fs.rm(this.dir, { recursive: true, force: true, maxRetries: 3 });
    for (const stream of this.child.stdio) stream?.destroy();
  }
}
