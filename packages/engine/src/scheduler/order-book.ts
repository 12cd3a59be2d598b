import type { Order } from './orders.js';

export interface OpenOrder {
  order: Order;
  running?: { worker: string; startedAt: number; done: number; advancedAt: number };
  /** Why a worker passed it up. */
  declined?: string | undefined;
}

export interface TaskHistory {
  orders: number;
  /** Those that count towards the limit, less the lost workers. */
  failures: number;
  /** How far each attempt had come that lost its worker, from 0 to 1. */
  lostAt?: number[];
  /** The attempts in a row that met an outage, and when the first of them ended. */
  outage?: { since: number; failures: number };
  /** The end of its backoff. */
  notBefore: number;
  speculated: boolean;
}

export interface EndedAttempt {
  task: string;
  worker?: string | undefined;
  speculative: boolean;
  outcome: 'committed' | 'overtaken' | 'failed' | 'returned' | 'lost' | 'stopped';
  startedAt?: number | undefined;
  endedAt: number;
  error?: string | undefined;
}

/**
 * What one coordinator passes on to the next, so that it need not start running attempts again.
 * Losing it costs only time.
 */
export interface OrderBook {
  formatVersion: 1;
  open: OpenOrder[];
  /** By task id, for the tasks that have been ordered and are not committed. */
  history: Record<string, TaskHistory>;
  /** The latest ones, oldest first. */
  ended: EndedAttempt[];
}

export function emptyBook(): OrderBook {
  return { formatVersion: 1, open: [], history: {}, ended: [] };
}
