import { BUILD_VERSION_PATTERN } from '@shardwright/base';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { wholeNumber } from './job-flags.js';

export function atLeast(least: number): (text: string) => number {
  return (text) => {
    if (wholeNumber(text) < least) throw new InvalidArgumentError(`It must be ${least} or more.`);
    return Number(text);
  };
}

export function versionNumber(text: string): string {
  if (BUILD_VERSION_PATTERN.test(text)) return text;
  throw new InvalidArgumentError('It must be a 2.x or 3.x version such as 3.5.0.');
}

export function addRedisFlags(command: Command, required: boolean): Command {
  const redis = new Option('--redis <url>', 'redis://, rediss:// or redis+sentinel://host:port,.../master');
  return command
    .addOption(redis.env('SHARDWRIGHT_REDIS_URL').makeOptionMandatory(required))
    .option('--redis-ca <file>', "a PEM file with the CA of the Redis server's certificate")
    .addOption(
      new Option('--namespace <name>', 'keeps installations apart in one Redis').env('SHARDWRIGHT_NAMESPACE'),
    );
}

export function addClientFlags(command: Command): Command {
  return addRedisFlags(command, false).option(
    '--coordinator <url>',
    "a coordinator's HTTP API, in place of --redis",
  );
}

export function addServiceFlags(command: Command): Command {
  return addRedisFlags(command, true)
    .option('--allow-read <place...>', 'folders and s3:// prefixes that jobs may read')
    .option('--allow-write <place...>', 'folders and s3:// prefixes that jobs may write')
    .option('--allow-host <host...>', 'hosts, or host:port, that jobs may name as source, target or proxy')
    .option('--grace-ms <n>', 'the longest that it takes to exit after a signal', wholeNumber, 5000);
}

/** Whatever hangs, be it Redis or a sidecar, the process is gone in time. The others recover as from a crash. */
export function exitAfterGrace(signal: AbortSignal, graceMs: number): void {
  signal.addEventListener('abort', () => setTimeout(() => process.exit(), graceMs).unref());
}
