import type { RunOptions } from '@shardwright/base';
import { installedHome, installedVersion, Sidecar } from '@shardwright/opensearch';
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

  async start({ opensearchVersion }: BuildPlan): Promise<Sidecar> {
    const { opensearchHome, plugins, writer, heapMb, scratchDir } = this.spec;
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
