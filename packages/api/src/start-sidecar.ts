import { type NodeOptions, startNode } from '@shardwright/opensearch';

export type SidecarOptions = NodeOptions;

export interface RunningSidecar {
  url: string;
  version: string;
  pid: number | undefined;
  /** Resolves, to a sentence that says how, when the node ends for any reason. */
  exited: Promise<string>;
  /** Ends the node and deletes its data. */
  stop(): Promise<void>;
}

/** Starts a throw-away OpenSearch on loopback. It can serve many builds, and stand in for a target. */
export async function startSidecar(options: SidecarOptions = {}): Promise<RunningSidecar> {
  const { url, version, process: node } = await startNode('trial', options);
  return {
    url,
    version,
    pid: node.pid,
    exited: node.exited.then((ending) => `OpenSearch ${ending}.${node.lastOutput()}`),
    stop: () => node.stop(),
  };
}
