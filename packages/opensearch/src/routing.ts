export interface ShardLayout {
  shards: number;
  /** `index.number_of_routing_shards`: the size of the hash space, a multiple of `shards`. */
  routingShards: number;
  /** `index.routing_partition_size`: over how many slots one routing value spreads. */
  partitionSize: number;
}

/** OpenSearch leaves room to split by doubling, up to 1,024 shards and at least once. */
export function defaultRoutingShards(shards: number): number {
  let routingShards = shards * 2;
  while (routingShards * 2 <= 1024) routingShards *= 2;
  return routingShards;
}

/** Murmur3 x86 32-bit over UTF-16LE, signed as in Java. Libraries want bytes, and making those takes most of the time. */
export function hashKey(key: string): number {
  let hash = 0;
  let at = 0;
  for (; at + 1 < key.length; at += 2) hash = withPair(hash, key.charCodeAt(at), key.charCodeAt(at + 1));
  return finished(at < key.length ? hash ^ scramble(key.charCodeAt(at)) : hash, key.length);
}

/** The same, for a key that is a range of ASCII bytes. */
export function hashAscii(bytes: DataView, start: number, end: number): number {
  let hash = 0;
  let at = start;
  for (; at + 1 < end; at += 2) hash = withPair(hash, bytes.getUint8(at), bytes.getUint8(at + 1));
  return finished(at < end ? hash ^ scramble(bytes.getUint8(at)) : hash, end - start);
}

function withPair(before: number, first: number, second: number): number {
  const hash = before ^ scramble(first | (second << 16));
  return (Math.imul((hash << 13) | (hash >>> 19), 5) + (0xe6546b64 | 0)) | 0;
}

function finished(before: number, characters: number): number {
  let hash = before ^ (characters * 2);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

function scramble(block: number): number {
  const mixed = Math.imul(block, 0xcc9e2d51);
  return Math.imul((mixed << 15) | (mixed >>> 17), 0x1b873593);
}

/** The shard of a document, from `hashKey` of its id and of its routing value, if it has one. */
export function shardFor(layout: ShardLayout, idHash: number, routingHash = idHash): number {
  // The sum wraps at 32 bits, as Java's does.
  const hash = (routingHash + floorMod(idHash, layout.partitionSize)) | 0;
  return Math.floor(floorMod(hash, layout.routingShards) / (layout.routingShards / layout.shards));
}

function floorMod(value: number, modulus: number): number {
  const rest = (value % modulus) | 0;
  return rest < 0 ? rest + modulus : rest;
}
