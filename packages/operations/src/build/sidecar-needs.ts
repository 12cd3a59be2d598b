import { invalidSpec, ShardwrightError, stringifyJson } from '@shardwright/base';
import type { Sidecar } from '@shardwright/opensearch';
import { type AnalysisFile, type IndexSettings, settingsWhere } from '@shardwright/spec';
import type { BuildPlan } from './plan.js';

/** The plugins and modules that a sidecar must have to serve the job. */
export function componentsNeededBy({
  plugins = [],
  pipelines,
}: Pick<BuildPlan, 'plugins' | 'pipelines'>): string[] {
  if (!pipelines) return plugins;
  // Without that module, a processor would take {{field}} as plain text.
  const templated = /\{\{[^{}]/.test(stringifyJson(pipelines.definitions));
  return [...plugins, 'ingest-common', ...(templated ? ['lang-mustache'] : [])];
}

export function assertSidecarServes(plan: BuildPlan, { components, cluster }: Sidecar): void {
  const lacking = componentsNeededBy(plan).filter((name) => !components.includes(name));
  if (lacking.length === 0) return;
  const message = `The sidecar at ${cluster.url} lacks ${lacking.join(' and ')}. Install that there, or let Shardwright start the sidecar.`;
  throw new ShardwrightError('SIDECAR_UNAVAILABLE', message);
}

function fileNamedBy(files: AnalysisFile[], key: string, value: string | string[]): AnalysisFile | undefined {
  if (!key.startsWith('index.analysis.') || typeof value !== 'string') return undefined;
  return files.find(({ name }) => value === name || value.endsWith(`/${name}`));
}

export function settingsNamingFiles(
  { analysisFiles = [] }: Pick<BuildPlan, 'analysisFiles'>,
  settings: IndexSettings,
): IndexSettings {
  return settingsWhere(settings, (key, value) => fileNamedBy(analysisFiles, key, value) !== undefined);
}

/** Each file must stand for exactly one path in the settings. */
export function checkAnalysisFiles(files: AnalysisFile[], allSettings: IndexSettings[]): void {
  for (const file of files) {
    const paths = new Set(
      allSettings.flatMap((settings) =>
        Object.values(settingsNamingFiles({ analysisFiles: [file] }, settings)),
      ),
    );
    if (paths.size === 0) {
      throw invalidSpec(
        `No analysis setting names a file ${file.name}. Give the file the name that synonyms_path or the like ends in.`,
      );
    }
    if (paths.size > 1 || files.some((other) => other !== file && other.name === file.name)) {
      throw invalidSpec(
        `The name ${file.name} stands for more than one analysis file. Give each a name of its own.`,
      );
    }
  }
}

/** Points the settings at copies on the sidecar. Other jobs may use it too, with other words under the same name. */
export async function withAnalysisFiles(
  { analysisFiles = [] }: BuildPlan,
  sidecar: Sidecar,
  settings: IndexSettings,
): Promise<IndexSettings> {
  const placed = { ...settings };
  for (const [key, value] of Object.entries(settings)) {
    const file = fileNamedBy(analysisFiles, key, value);
    if (file) placed[key] = await sidecar.placeConfigFile(file.text);
  }
  return placed;
}
