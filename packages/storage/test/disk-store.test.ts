import fs from 'node:fs';
import { DiskStore } from '@shardwright/storage';
import { expect, onTestFinished, test, vi } from 'vitest';
import { filesBelow, tempDir, writeFile } from '../../../test/support/files.ts';
import { storeContract } from './contract.ts';

storeContract(() => new DiskStore(`${tempDir()}/job`));

test('a full disk is named as such, and leaves no draft', async () => {
  const store = new DiskStore(tempDir());
  const full = vi
    .spyOn(fs.promises, 'writeFile')
    .mockRejectedValue(Object.assign(new Error('full'), { code: 'ENOSPC' }));
  onTestFinished(() => full.mockRestore());
  await expect(store.write('a/b', Buffer.from('x'))).rejects.toMatchObject({
    code: 'DISK_FULL',
    retryable: false,
  });
  expect(filesBelow(store.location)).toEqual([]);
});

test('an output that is a file gets a lasting error with advice', async () => {
  const store = new DiskStore(`${writeFile(tempDir(), 'file', '')}/job`);
  await expect(store.create('plan', Buffer.from('x'))).rejects.toMatchObject({
    retryable: false,
    message: expect.stringContaining('is a folder'),
  });
});
