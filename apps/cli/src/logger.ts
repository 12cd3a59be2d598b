import { createRequire } from 'node:module';
import type { Logger } from '@shardwright/base';
import type Pino from 'pino';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];

/** Most commands log nothing, so pino is loaded with the first line that passes the level. */
export function createLogger(level: string, write: (line: string) => void): Logger {
  const loadPino = (): typeof Pino => createRequire(import.meta.url)('pino');
  return deferred(level, () => loadPino()({ level, base: null }, { write }));
}

function deferred(level: string, create: () => Logger): Logger {
  let logger: Logger | undefined;
  const real = () => {
    logger ??= create();
    return logger;
  };
  const method = (name: 'debug' | 'info' | 'warn' | 'error'): Logger['info'] =>
    LOG_LEVELS.indexOf(name) < LOG_LEVELS.indexOf(level)
      ? () => {}
      : (...args: unknown[]) => Reflect.apply(real()[name], real(), args);
  return {
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
    child: (bindings) => deferred(level, () => real().child(bindings)),
  };
}
