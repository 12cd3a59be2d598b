import { hasCode, invalidSpec, type Logger, messageOf, ShardwrightError } from '@shardwright/base';
import type { Store } from '@shardwright/storage';
import { discard } from './commit-task.js';
import { attemptFolder, newAttemptId } from './paths.js';

/** Tries what the commit protocol rests on, before any work does. A store that ignores the condition is refused. */
export async function probeStore(store: Store, logger: Logger): Promise<void> {
  const folder = attemptFolder('probe', newAttemptId());
  const key = `${folder}/first`;
  try {
    await store.create(key, Buffer.from('first'));
    if ((await store.create(key, Buffer.from('the second'))) || (await store.size(key)) !== 'first'.length) {
      throw invalidSpec(
        `The server of ${store.location} ignores If-None-Match, so two attempts could both win a task. Use one with conditional writes.`,
      );
    }
    await store.copy(key, `${folder}/copy`);
  } catch (error) {
    if (!hasCode(error, 'STORE_FAILED') || (error as ShardwrightError).retryable) throw error;
    throw new ShardwrightError(
      'STORE_FAILED',
      `${messageOf(error)} The output must allow conditional writes and copies.`,
    );
  } finally {
    await discard(store, folder, logger);
  }
}
