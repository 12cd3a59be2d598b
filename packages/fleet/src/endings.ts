import type { RedisLink } from './redis.js';

/** Tells coordinators at once that an order has ended, which spares each stage a wait for their next poll. */
export function announceEnding(link: RedisLink, runId: string): void {
  // It is only a hint, and a Redis user may lack the right to publish.
  link.client.publish(link.key('ended'), runId).catch(() => {});
}

/** Returns a function that stops listening. */
export function listenForEndings(link: RedisLink, onEnding: (runId: string) => void): () => void {
  const subscriber = link.client.duplicate().on('error', () => {});
  subscriber.on('message', (_, runId) => onEnding(runId));
  subscriber.subscribe(link.key('ended')).catch(() => {});
  return () => subscriber.disconnect();
}
