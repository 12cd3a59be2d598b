import { randomBytes } from 'node:crypto';
import { collect } from '@shardwright/base';
import { readWhole } from '@shardwright/storage';
import { expect, test } from 'vitest';
import { tempDir, writeFile } from '../../../test/support/files.ts';

const text = async (store, key, range?) => Buffer.concat(await collect(store.read(key, range))).toString();
const keysIn = async (store, folder) => (await collect(store.list(folder))).map(({ key }) => key).sort();

/** What every store must do. `open` gives an empty one. */
export function storeContract(open) {
  test('removes one object, and minds none that is missing', async () => {
    const store = await open();
    for (const key of ['a/b', 'a/bc']) await store.write(key, Buffer.from('x'));
    for (const key of ['a/b', 'a/b', 'gone/b']) await store.remove(key);
    expect(await keysIn(store, '')).toEqual(['a/bc']);
  });

  test('reads what was written, whole or by range, under any key', async () => {
    const store = await open();
    const key = 'a/é 😀+%41?#&=.bin';
    await store.write(key, Buffer.from('old'));
    await store.write(key, Buffer.from('0123456789'));
    await store.write('empty', Buffer.alloc(0));
    expect(await text(store, key)).toBe('0123456789');
    expect(await text(store, key, { start: 2, end: 5 })).toBe('234');
    expect(await text(store, key, { start: 4, end: 4 })).toBe('');
    expect(await text(store, 'empty')).toBe('');
    expect(await collect(store.list('a'))).toEqual([
      { key, size: 10, modifiedAt: expect.closeTo(Date.now(), -5) },
    ]);
    expect([await store.size(key), await store.size('empty'), await store.size('a')]).toEqual([
      10,
      0,
      undefined,
    ]);
  });

  test('tells a missing object from a short one', async () => {
    const store = await open();
    await store.write('short', Buffer.from('abc'));
    await expect(text(store, 'missing')).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(store.copy('missing', 'copy')).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(text(store, 'short', { start: 1, end: 9 })).rejects.toMatchObject({ code: 'CORRUPT' });
    await expect(text(store, 'short', { start: 5, end: 9 })).rejects.toMatchObject({ code: 'CORRUPT' });
  });

  test('streams, uploads and copies large objects', async () => {
    const store = await open();
    const bytes = randomBytes(11_000_000);
    async function* unevenChunks() {
      for (let at = 0; at < bytes.length; at += 777_777) yield bytes.subarray(at, at + 777_777);
    }
    await store.write('streamed', unevenChunks());
    await store.upload('uploaded', writeFile(tempDir(), 'file', bytes));
    await store.copy('streamed', 'deep/copy é+');
    await store.copy('deep/copy é+', 'again');
    await store.write('streamed', Buffer.from('replaced'));
    for (const key of ['uploaded', 'again']) expect((await readWhole(store, key)).equals(bytes)).toBe(true);
  });

  test('a write whose body fails throws that error and changes nothing', async () => {
    const store = await open();
    await store.write('key', Buffer.from('before'));
    const failure = Object.assign(new Error('the source broke'), { code: 'ENOSPC', syscall: 'read' });
    async function* broken() {
      yield Buffer.alloc(11_000_000);
      throw failure;
    }
    await expect(store.write('key', broken())).rejects.toBe(failure);
    expect(await text(store, 'key')).toBe('before');
    expect(await keysIn(store, '')).toEqual(['key']);
  });

  test('of racing creates, exactly one wins', async () => {
    const store = await open();
    const won = await Promise.all(
      [...'abcdefgh'].map((letter) => store.create('tasks/one', Buffer.from(letter))),
    );
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await text(store, 'tasks/one')).toBe('abcdefgh'[won.indexOf(true)]);
  });

  test('lists and removes a folder, and not its neighbours', async () => {
    const store = await open();
    for (const key of ['t/1/a', 't/1/b/c', 't/10/a', 't/1.json']) await store.write(key, Buffer.from('x'));
    expect(await keysIn(store, 't/1')).toEqual(['t/1/a', 't/1/b/c']);
    expect((await store.folders('t')).sort()).toEqual(['1', '10']);
    expect(await store.folders('')).toEqual(['t']);
    await store.removeFolder('t/1');
    await store.removeFolder('never/there');
    expect(await keysIn(store, '')).toEqual(['t/1.json', 't/10/a']);
    expect(await keysIn(store, 'never')).toEqual([]);
  });

  test.each(['../up', 'a/../../up', '/absolute', 'a//b', ''])('refuses the key %j', async (key) => {
    const store = await open();
    await expect(store.write(key, Buffer.from('x'))).rejects.toThrow('not a path inside');
    await expect(store.removeFolder(key)).rejects.toThrow('not a path inside');
  });
}
