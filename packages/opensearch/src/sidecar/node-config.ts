import os from 'node:os';
import path from 'node:path';
import { majorOf } from '@shardwright/base';
import type { Distribution } from './distribution.js';

const MB = 1024 * 1024;

/** `build` loads only what indexing needs. `trial` can also stand in for a target cluster. */
export type NodeProfile = 'build' | 'trial';

export const BUILD_MODULES = [
  'transport-netty4',
  'analysis-common',
  'lang-painless',
  'lang-mustache',
  'ingest-common',
  'ingest-geoip',
  'ingest-user-agent',
  'mapper-extras',
  'parent-join',
  'percolator',
  'geo',
];

export interface Machine {
  memoryMb: number;
  cores: number;
}

export function thisMachine(): Machine {
  const containerLimit = process.constrainedMemory() || Number.POSITIVE_INFINITY;
  return { memoryMb: Math.min(os.totalmem(), containerLimit) / MB, cores: os.availableParallelism() };
}

/**
 * Half of the memory that Node leaves; the rest serves the JVM's own needs and the page cache. More than 1 GB
 * for each indexing thread goes unused, and past 31 GB the JVM loses compressed pointers.
 */
export function heapMbFor({ memoryMb, cores }: Machine): number {
  return Math.max(256, Math.floor(Math.min((memoryMb - 512) / 2, 1024 * cores, 31 * 1024)));
}

export function javaArguments(
  { version, java }: Distribution,
  dir: string,
  heapMb: number,
  classPath: string[],
): string[] {
  const isThree = majorOf(version) >= 3;
  return [
    `-Xms${heapMb}m`,
    `-Xmx${heapMb}m`,
    `-XX:MaxDirectMemorySize=${Math.floor(heapMb / 2)}m`,
    // Nothing waits on a pause here, so throughput is all that counts.
    '-XX:+UseParallelGC',
    // Columns are large arrays that are read at random, so small pages cost a miss of their own at each step.
    ...(process.platform === 'linux' ? ['-XX:+UseTransparentHugePages'] : []),
    '-XX:+ExitOnOutOfMemoryError',
    '-XX:-UsePerfData',
    '-Djava.awt.headless=true',
    '-Dfile.encoding=UTF-8',
    '-Djna.nosys=true',
    '-Dio.netty.noUnsafe=true',
    '-Dio.netty.noKeySetOptimization=true',
    '-Dio.netty.recycler.maxCapacityPerThread=0',
    '-Dio.netty.allocator.numDirectArenas=0',
    '-Dlog4j.shutdownHookEnabled=false',
    '-Dlog4j2.disable.jmx=true',
    // As in the stock launcher, since it decides how dates with month and day names are parsed.
    `-Djava.locale.providers=SPI,${isThree ? 'CLDR' : 'COMPAT'}`,
    ...(java.major >= 20 ? ['--add-modules=jdk.incubator.vector'] : []),
    ...(java.major >= 22 ? ['--enable-native-access=ALL-UNNAMED'] : []),
    // The classes of 3.x's sandbox without its agent, which walks the stack on every file operation.
    ...(isThree ? [`-Xbootclasspath/a:agent/opensearch-agent-bootstrap-${version}.jar`] : []),
    ...(isThree ? ['-Dorg.apache.lucene.store.MMapDirectory.sharedArenaMaxPermits=1'] : []),
    ...(!isThree && java.major >= 18 ? ['-Djava.security.manager=allow'] : []),
    `-Djava.io.tmpdir=${path.join(dir, 'tmp')}`,
    `-Dopensearch.path.home=${dir}`,
    `-Dopensearch.path.conf=${path.join(dir, 'config')}`,
    '-Dopensearch.distribution.type=tar',
    '-Dopensearch.bundled_jdk=false',
    ...['-cp', classPath.join(':'), 'org.opensearch.bootstrap.OpenSearch'],
  ];
}

export interface NodeSettingsInput {
  version: string;
  profile: NodeProfile;
  port: number;
  repoPaths: string[];
  freeDiskBytes: number;
  cores: number;
}

export function nodeSettings({ version, profile, port, repoPaths, freeDiskBytes, cores }: NodeSettingsInput) {
  const searchableSnapshots = {
    'node.roles': ['cluster_manager', 'data', 'ingest', majorOf(version) >= 3 ? 'warm' : 'search'],
    'node.search.cache.size': `${Math.ceil(Math.min(freeDiskBytes / MB / 2, 10_240))}mb`,
  };
  return {
    'cluster.name': 'shardwright',
    'node.name': 'sidecar',
    'discovery.type': 'single-node',
    'network.host': '127.0.0.1',
    // With 0 the system picks a port, and the node writes it to logs/http.ports.
    'http.port': port,
    'transport.port': 0,
    'node.portsfile': true,
    'path.repo': repoPaths,
    'cluster.max_shards_per_node': 10_000,
    // The watermarks are percentages, and would stop a build with hundreds of gigabytes still free.
    'cluster.routing.allocation.disk.threshold_enabled': false,
    'cluster.routing.allocation.node_initial_primaries_recoveries': 16,
    'indices.memory.index_buffer_size': '40%',
    // By default these get half of the cores or fewer, to leave room for searches.
    'thread_pool.refresh.max': cores,
    'thread_pool.flush.max': cores,
    'thread_pool.snapshot.max': cores,
    'thread_pool.force_merge.size': cores,
    'indexing_pressure.memory.limit': '25%',
    // This collector lets garbage fill the heap, which the breaker would take for real use.
    'indices.breaker.total.use_real_memory': false,
    ...(profile === 'trial' && searchableSnapshots),
  };
}

export const LOG_CONFIG = `status = error
appender.console.type = Console
appender.console.name = console
appender.console.layout.type = PatternLayout
appender.console.layout.pattern = %p %c{1} %marker %m%n
rootLogger.level = warn
rootLogger.appenderRef.console.ref = console
`;
