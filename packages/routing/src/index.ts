import murmur from 'murmurhash3js-revisited';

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

const scratch = Buffer.alloc(2048);

/** Murmur3 x86 32-bit over UTF-16LE, signed as in Java. */
export function hashKey(key: string): number {
  const length = key.length * 2;
  const bytes = length <= scratch.length ? scratch : Buffer.allocUnsafe(length);
  bytes.write(key, 'utf16le');
  return murmur.x86.hash32(bytes.subarray(0, length)) | 0;
}

/** The shard of a document, from `hashKey` of its id and of its routing value, if it has one. */
export function shardFor(layout: ShardLayout, idHash: number, routingHash = idHash): number {
  // The sum wraps at 32 bits, as Java's does.
  const hash = (routingHash + floorMod(idHash, layout.partitionSize)) | 0;
  return Math.floor(floorMod(hash, layout.routingShards) / (layout.routingShards / layout.shards));
}

function floorMod(value: number, modulus: number): number {
  return ((value % modulus) + modulus) % modulus;
}
