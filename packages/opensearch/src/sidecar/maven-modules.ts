import { majorOf } from '@shardwright/base';

/** A module of the official distribution that most of Maven's distributions lack. */
export interface MavenModule {
  name: string;
  artifact: string;
  /** Below org.opensearch, without the suffix, which differs between 2.x and 3.x. */
  classStem: string;
  extended?: string;
  permissions?: string[];
}

const CONNECT = 'java.net.SocketPermission "*", "connect"';

export const MAVEN_MODULES: MavenModule[] = [
  {
    name: 'lang-painless',
    artifact: 'lang-painless',
    classStem: 'painless.Painless',
    permissions: ['createClassLoader', 'getClassLoader'].map(
      (name) => `java.lang.RuntimePermission "${name}"`,
    ),
  },
  {
    name: 'analysis-common',
    artifact: 'analysis-common',
    classStem: 'analysis.common.CommonAnalysis',
    extended: 'lang-painless',
  },
  {
    name: 'ingest-common',
    artifact: 'ingest-common',
    classStem: 'ingest.common.IngestCommon',
    extended: 'lang-painless',
  },
  {
    name: 'lang-mustache',
    artifact: 'lang-mustache-client',
    classStem: 'script.mustache.Mustache',
    permissions: ['java.lang.RuntimePermission "getClassLoader"'],
  },
  { name: 'mapper-extras', artifact: 'mapper-extras-client', classStem: 'index.mapper.MapperExtras' },
  { name: 'parent-join', artifact: 'parent-join-client', classStem: 'join.ParentJoin' },
  { name: 'percolator', artifact: 'percolator-client', classStem: 'percolator.Percolator' },
  { name: 'geo', artifact: 'geo', classStem: 'geo.Geo' },
  {
    name: 'reindex',
    artifact: 'reindex-client',
    classStem: 'index.reindex.Reindex',
    permissions: [CONNECT, 'java.net.NetPermission "getProxySelector"'],
  },
  {
    name: 'repository-url',
    artifact: 'repository-url',
    classStem: 'plugin.repository.url.URLRepository',
    permissions: [CONNECT],
  },
];

/** The files that make a folder of jars a module, by name. */
export function moduleFiles(module: MavenModule, version: string): Record<string, string> {
  const suffix = majorOf(version) >= 3 || module.name === 'geo' ? 'ModulePlugin' : 'Plugin';
  const descriptor = {
    name: module.name,
    description: module.name,
    version,
    'opensearch.version': version,
    'java.version': 11,
    classname: `org.opensearch.${module.classStem}${suffix}`,
    'extended.plugins': module.extended ?? '',
  };
  const grants = module.permissions?.map((permission) => `  permission ${permission};\n`).join('');
  return {
    'plugin-descriptor.properties': Object.entries(descriptor)
      .map(([key, value]) => `${key}=${value}\n`)
      .join(''),
    ...(grants && { 'plugin-security.policy': `grant {\n${grants}};\n` }),
  };
}
