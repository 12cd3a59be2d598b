import type { RunOptions } from '@shardwright/base';
import { installedHome, installedVersion, pluginNameOf, Sidecar } from '@shardwright/opensearch';
import { type BuildPlan, chooseVersion, type JobRequest } from '@shardwright/operations';
import type { ValidJobSpec } from '@shardwright/spec';

/** The sidecar of a job that runs in this process: the one that the spec names, or one started when it is needed. */
export class LocalSidecar {
  private sidecar: Sidecar | undefined;

  constructor(
    private readonly spec: ValidJobSpec,
    private readonly options: RunOptions,
    /** Of the job that is being resumed. */
    private readonly plannedVersion?: string,
  ) {}

  readonly chooseVersion: NonNullable<JobRequest<unknown>['chooseVersion']> = async (target) => {
    const { sidecar: url, opensearchHome, opensearchVersion: asked, writer } = this.spec;
    if (url !== undefined) this.sidecar = await Sidecar.attach(url, { signal: this.options.signal, writer });
    const home = installedHome(opensearchHome);
    const given = this.sidecar?.version ?? (home && (await installedVersion(home)));
    return chooseVersion({ asked, given, planned: this.plannedVersion, target });
  };

  async start({ opensearchVersion, plugins: planned = [] }: BuildPlan): Promise<Sidecar> {
    const { opensearchHome, plugins: given = [], writer, heapMb, scratchDir } = this.spec;
    // The plan may need more than the spec names, but only the spec knows a plugin's .zip file.
    const named = await Promise.all(given.map(pluginNameOf));
    const plugins = [...given, ...planned.filter((name) => !named.includes(name))];
    this.sidecar ??= await Sidecar.start({
      ...this.options,
      opensearchVersion,
      opensearchHome,
      plugins,
      writer,
      heapMb,
      scratchDir,
    });
    return this.sidecar;
  }

  async close(): Promise<void> {
    await this.sidecar?.close();
  }
}
