import type { Store } from '@shardwright/storage';

/** As S3 bills them. */
export type Requests = Record<'GET' | 'HEAD' | 'PUT' | 'COPY' | 'LIST' | 'DELETE', number>;

/** S3 lists, and deletes, this many objects in one request. */
const PAGE = 1000;

export function noRequests(): Requests {
  return { GET: 0, HEAD: 0, PUT: 0, COPY: 0, LIST: 0, DELETE: 0 };
}

export interface Traffic {
  requests: Requests;
  bytesRead: number;
}

/** Counts what the calls to a store would be on S3. An upload or a copy counts once, in however many pieces it would go. */
export function counted(store: Store, traffic: Traffic): Store {
  const count = <Result>(name: keyof Requests, result: Result): Result => {
    traffic.requests[name]++;
    return result;
  };
  const wrapped: Store = {
    location: store.location,
    async *read(key, range) {
      for await (const chunk of count('GET', store.read(key, range))) {
        traffic.bytesRead += chunk.length;
        yield chunk;
      }
    },
    size: (key) => count('HEAD', store.size(key)),
    write: (key, body) => count('PUT', store.write(key, body)),
    upload: (key, file) => count('PUT', store.upload(key, file)),
    create: (key, body) => count('PUT', store.create(key, body)),
    copy: (from, to) => count('COPY', store.copy(from, to)),
    async *list(folder) {
      let listed = 0;
      for await (const object of count('LIST', store.list(folder)))
        yield ++listed % PAGE === 0 ? count('LIST', object) : object;
    },
    folders: (folder) => count('LIST', store.folders(folder)),
    removeDrafts: (before) => count('LIST', store.removeDrafts(before)),
    remove: (key) => count('DELETE', store.remove(key)),
    async removeFolder(folder) {
      let listed = 0;
      for await (const _ of wrapped.list(folder)) if (listed++ % PAGE === 0) traffic.requests.DELETE++;
      await store.removeFolder(folder);
    },
  };
  return wrapped;
}
