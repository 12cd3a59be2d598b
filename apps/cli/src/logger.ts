import type { Logger } from '@shardwright/core';
import { pino } from 'pino';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];

export function createLogger(level: string, write: (line: string) => void): Logger {
  return pino({ level, base: null }, { write });
}
