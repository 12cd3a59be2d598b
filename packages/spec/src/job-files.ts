import { isUtf8 } from 'node:buffer';
import fs from 'node:fs/promises';
import path from 'node:path';
import { invalidSpec, isJsonObject, type JsonObject, messageOf, ShardwrightError } from '@shardwright/base';
import type { BuildFailure, Plugin } from 'esbuild';
import { readConfigFile } from './config-file.js';
import type { ValidJobSpec } from './job-spec.js';

type FileFields = Pick<ValidJobSpec, 'mapping' | 'settings' | 'pipelines' | 'transform' | 'analysisFiles'>;
type AllowRead = (location: string) => Promise<void>;

export interface AnalysisFile {
  name: string;
  text: string;
}

export interface JobFiles {
  mapping: JsonObject | undefined;
  settings: JsonObject | undefined;
  pipelines: Record<string, JsonObject> | undefined;
  transform: { code: string } | undefined;
  analysisFiles: AnalysisFile[] | undefined;
}

/** The content of the small files that a spec names, in the form in which a spec may also hold it. */
export async function loadJobFiles(spec: FileFields, allowRead?: AllowRead): Promise<JobFiles> {
  const object = (source: FileFields['mapping'], what: string) =>
    typeof source === 'string' ? readConfigFile(source, what) : source;
  const pipelines = await object(spec.pipelines, 'pipelines');
  if (!Object.values(pipelines ?? {}).every((one) => isJsonObject(one) && Array.isArray(one.processors))) {
    throw invalidSpec(
      'pipelines (--pipelines) must give each pipeline under its name, as GET /_ingest/pipeline does.',
    );
  }
  const { transform, analysisFiles } = spec;
  return {
    mapping: await object(spec.mapping, 'mapping'),
    settings: await object(spec.settings, 'settings'),
    pipelines: pipelines as JobFiles['pipelines'],
    transform: typeof transform === 'string' ? { code: await bundle(transform, allowRead) } : transform,
    analysisFiles:
      analysisFiles &&
      (await Promise.all(
        analysisFiles.map((file) => (typeof file === 'string' ? readAnalysisFile(file) : file)),
      )),
  };
}

async function readAnalysisFile(file: string): Promise<AnalysisFile> {
  const bytes = await fs.readFile(file).catch((error) => {
    throw invalidSpec(`Cannot read the analysis file ${file}: ${messageOf(error)}.`);
  });
  if (!isUtf8(bytes) || bytes.includes(0))
    throw invalidSpec(`OpenSearch reads only UTF-8, and ${file} is not. Save it as that.`);
  return { name: path.basename(file), text: bytes.toString() };
}

/** One module with all that it imports, so that no attempt depends on a file that may change or be missing. */
async function bundle(file: string, allowRead: AllowRead | undefined): Promise<string> {
  const { build } = await import('esbuild');
  const guard: Plugin = {
    name: 'allow-list',
    setup: (bundler) =>
      bundler.onLoad({ filter: /./ }, async (loaded) => void (await allowRead?.(loaded.path))),
  };
  try {
    const entry = await fs.realpath(file);
    const { outputFiles, metafile } = await build({
      entryPoints: [entry],
      absWorkingDir: path.dirname(entry),
      bundle: true,
      write: false,
      metafile: true,
      platform: 'node',
      format: 'esm',
      logLevel: 'silent',
      // A bundled CommonJS package still requires Node's own modules.
      banner: { js: "const require = (await import('node:module')).createRequire('/');" },
      plugins: [guard],
    });
    if (!Object.values(metafile.outputs)[0]?.exports.includes('default'))
      throw new Error('it has no default export');
    return outputFiles[0]?.text ?? '';
  } catch (error) {
    const [first] = (error as Partial<BuildFailure>).errors ?? [];
    if (first?.detail instanceof ShardwrightError) throw first.detail;
    const place = first?.location ? `${first.location.file} line ${first.location.line}: ` : '';
    throw invalidSpec(`Cannot load the transform ${file}: ${place}${first?.text ?? messageOf(error)}.`);
  }
}
